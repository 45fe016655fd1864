// The least that a client on node:http can do: it moves the replies to stdout, unsigned and unparsed.
// node bench/baseline/floor.js STREAM
import { once } from 'node:events';
import { moveReplies } from '../support/bare-client.js';

const { stdout, env, argv } = process;
stdout.setMaxListeners(0);
await moveReplies(env.AWS_ENDPOINT_URL, argv[2], (chunk) => stdout.write(chunk) || once(stdout, 'drain'));
