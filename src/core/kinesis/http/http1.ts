import type { Socket } from 'node:net';
import type { Clock } from '../../clock.ts';
import type { Dialer } from './dialer.ts';
import { connectionLost, malformedReply, replyTimeout } from './network-error.ts';
import { READ_AHEAD, type Reply, type Request } from './reply.ts';
import { ResponseParser } from './response-parser.ts';

/** Servers drop an idle connection after 5 s or more. Letting go first keeps a request from crossing that. */
const IDLE_TIMEOUT = 4000;

/** Over TLS, a write shows no progress until all of it has left, and a slow upload would pass for silence. */
const WRITE_PIECE = 128 * 1024;

/** Every socket reads here when its reply has no better place. Each read is consumed before the next one. */
const scratch = Buffer.allocUnsafeSlow(READ_AHEAD);

interface Exchange {
  readonly request: Request;
  readonly reply: Reply;
  readonly parser: ResponseParser;
  /** What the socket has not been given yet. */
  unsent: Uint8Array;
}

interface Connection {
  readonly socket: Socket;
  exchange: Exchange | undefined;
  reused: boolean;
}

/**
 * Keep-alive HTTP/1.1 to one origin, straight on sockets. `node:http` allocates and copies every piece of a body twice,
 * and takes about three times the CPU, for a large reply or an empty one.
 */
export class Http1Pool {
  readonly #url: URL;
  readonly #dialer: Dialer;
  readonly #clock: Clock;
  /** The most recently used is last. */
  readonly #idle: Connection[] = [];

  constructor(url: URL, dialer: Dialer, clock: Clock) {
    this.#url = url;
    this.#dialer = dialer;
    this.#clock = clock;
  }

  send(request: Request, reply: Reply): void {
    const connection = this.#idle.pop();
    if (connection) this.#write(connection, request, reply);
    else this.#sendOnNewConnection(request, reply);
  }

  #sendOnNewConnection(request: Request, reply: Reply): void {
    this.#connect().then(
      (connection) => (reply.failed ? this.#keep(connection) : this.#write(connection, request, reply)),
      (error) => reply.fail(error),
    );
  }

  async #connect(): Promise<Connection> {
    let connection: Connection | undefined;
    const socket = await this.#dialer.dial(this.#url, {
      onread: {
        buffer: () => connection?.exchange?.reply.space() ?? scratch,
        callback: (length, buffer) => {
          if (connection) this.#read(connection, (buffer as Buffer).subarray(0, length));
          return true;
        },
      },
    });
    const opened: Connection = { socket, exchange: undefined, reused: false };
    socket.on('data', (bytes) => this.#read(opened, bytes));
    socket.on('timeout', () => this.#timedOut(opened));
    socket.on('error', (error) => this.#lost(opened, error));
    socket.on('end', () => this.#lost(opened)).on('close', () => this.#lost(opened));
    connection = opened;
    return opened;
  }

  #write(connection: Connection, request: Request, reply: Reply): void {
    const { socket } = connection;
    const { method, path, headers, body } = request;
    let head = `${method} ${path} HTTP/1.1\r\n`;
    for (const name in headers) head += `${name}: ${headers[name]}\r\n`;
    const exchange = { request, reply, parser: new ResponseParser(reply), unsent: body };
    connection.exchange = exchange;
    reply.attach(socket, this.#clock.now());
    socket.ref().cork();
    socket.write(`${head}\r\n`, 'latin1');
    this.#writeBody(socket, exchange);
    socket.uncork();
  }

  #writeBody(socket: Socket, exchange: Exchange): void {
    const { unsent } = exchange;
    exchange.unsent = unsent.subarray(WRITE_PIECE);
    socket.write(unsent.subarray(0, WRITE_PIECE), () => {
      if (exchange.unsent.length > 0 && !socket.destroyed) this.#writeBody(socket, exchange);
    });
  }

  #read(connection: Connection, bytes: Buffer): void {
    const { exchange, socket } = connection;
    if (!exchange) {
      this.#drop(connection);
      return;
    }
    const { parser, reply } = exchange;
    try {
      parser.feed(bytes);
    } catch (error) {
      reply.fail(malformedReply(this.#url, error));
    }
    if (!parser.done) return;
    connection.exchange = undefined;
    reply.end();
    // A server that refuses a request may answer before it has read all of it.
    const sentAll = exchange.unsent.length + socket.writableLength === 0;
    if (parser.reusable && reply.status !== 413 && sentAll) this.#keep(connection);
    else socket.destroy();
  }

  #keep(connection: Connection): void {
    connection.reused = true;
    connection.socket.unref().setTimeout(IDLE_TIMEOUT);
    this.#idle.push(connection);
  }

  #timedOut(connection: Connection): void {
    const reply = connection.exchange?.reply;
    if (reply) reply.fail(replyTimeout(this.#url, reply.timeout));
    else this.#drop(connection);
  }

  #lost(connection: Connection, error?: Error): void {
    const { exchange, reused } = connection;
    this.#drop(connection);
    if (!exchange || exchange.reply.failed) return;
    const { request, reply, parser } = exchange;
    if (parser.endsAtClose && !error) reply.end();
    // The server may have closed an idle connection just as we used it, which is no fault. Or it took the request first.
    else if (reused && !parser.started && !request.writes) this.#sendOnNewConnection(request, reply);
    else reply.fail(connectionLost(this.#url, error));
  }

  #drop(connection: Connection): void {
    const index = this.#idle.indexOf(connection);
    if (index >= 0) this.#idle.splice(index, 1);
    connection.exchange = undefined;
    connection.socket.destroy();
  }
}
