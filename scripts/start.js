import './prepare.js';
import { inProject } from './support/root.js';

const args = process.argv.slice(2);
// npm has moved to the project's root, but the user's paths start from where they were.
process.chdir(process.env.INIT_CWD ?? '.');
// In this process, so that signals and the exit code need no relay.
process.argv = [process.execPath, inProject('bin', 'shardcat.js'), ...(args.length > 0 ? args : ['demo'])];
await import('../bin/shardcat.js');
