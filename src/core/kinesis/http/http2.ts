import { type ClientHttp2Session, connect, constants } from 'node:http2';
import type { TLSSocket } from 'node:tls';
import type { Clock } from '../../clock.ts';
import type { Dialer } from './dialer.ts';
import { connectionLost, malformedReply, replyTimeout } from './network-error.ts';
import type { Reply, Request } from './reply.ts';

/** Enough to spare sockets, and few enough that one lost connection does not interrupt every shard. */
const STREAMS_PER_SESSION = 100;

/**
 * What the server may send ahead on one stream. The first session's window carries a shard's 2 MiB/s across an ocean.
 * Later ones get less, since a stalled reader holds this much for every shard.
 */
const WINDOWS = [512 * 1024, 128 * 1024, 64 * 1024];

interface Session {
  readonly http2: ClientHttp2Session;
  streams: number;
}

/** Long replies from one origin, many to a connection. */
export class Http2Pool {
  readonly #url: URL;
  readonly #dialer: Dialer;
  readonly #clock: Clock;
  readonly #sessions = new Set<Session>();
  #opening: Promise<void> | undefined;
  #spoken = true;

  constructor(url: URL, dialer: Dialer, clock: Clock) {
    this.#url = url;
    this.#dialer = dialer;
    this.#clock = clock;
  }

  /** Gives false, having sent nothing, if the server does not speak HTTP/2. Many proxies that open TLS do not. */
  async send(request: Request, reply: Reply): Promise<boolean> {
    while (this.#spoken && !reply.failed) {
      const session = [...this.#sessions].find(hasRoom);
      if (session) {
        this.#request(session, request, reply);
        break;
      }
      this.#opening ??= this.#open(reply.timeout).finally(() => {
        this.#opening = undefined;
      });
      await this.#opening;
    }
    return this.#spoken;
  }

  async #open(timeout: number): Promise<void> {
    const socket = (await this.#dialer.dial(this.#url, { ALPNProtocols: ['h2', 'http/1.1'] })) as TLSSocket;
    if (socket.alpnProtocol !== 'h2') {
      this.#spoken = false;
      socket.destroy();
      return;
    }
    const initialWindowSize = WINDOWS[Math.min(this.#sessions.size, WINDOWS.length - 1)] as number;
    const http2 = connect(this.#url, {
      createConnection: () => socket,
      settings: { enablePush: false, initialWindowSize },
      // In megabytes. The windows bound the memory; at Node's own limit of 10, stalled streams would get new ones refused.
      maxSessionMemory: 1000,
    });
    // The server's settings say how many streams it allows.
    await new Promise((resolve, reject) => {
      const lost = (error?: Error): void => reject(connectionLost(this.#url, error));
      http2.once('remoteSettings', resolve).on('error', lost).on('close', lost);
      http2.setTimeout(timeout, () => {
        reject(replyTimeout(this.#url, timeout));
        http2.destroy();
      });
    });
    const session = { http2, streams: 0 };
    if (!hasRoom(session)) {
      http2.destroy();
      throw connectionLost(this.#url);
    }
    http2.setTimeout(0);
    http2.setLocalWindowSize(initialWindowSize * STREAMS_PER_SESSION);
    http2.on('close', () => this.#sessions.delete(session));
    this.#sessions.add(session);
  }

  #request(session: Session, { method, path, headers, body }: Request, reply: Reply): void {
    const { host, ...others } = headers;
    const stream = session.http2.request({ ':method': method, ':path': path, ':authority': host, ...others });
    session.streams++;
    stream.on('response', ({ ':status': status = 0, ...received }) =>
      reply.begin(status, received as Reply['headers']),
    );
    stream.on('data', (bytes: Buffer) => {
      try {
        reply.push(bytes);
      } catch (error) {
        reply.fail(malformedReply(this.#url, error));
      }
    });
    stream.on('end', () =>
      reply.status === 0 || stream.rstCode ? reply.fail(connectionLost(this.#url)) : reply.end(),
    );
    stream.on('error', (error) => reply.fail(connectionLost(this.#url, error)));
    stream.on('timeout', () => {
      reply.fail(replyTimeout(this.#url, reply.timeout));
      // The connection may be dead. It takes no new streams, and closes after its last.
      session.http2.close();
    });
    stream.on('close', () => {
      session.streams--;
      reply.fail(connectionLost(this.#url));
    });
    reply.attach(
      {
        pause: () => stream.pause(),
        resume: () => stream.resume(),
        setTimeout: (ms) => stream.setTimeout(ms),
        destroy: () => {
          stream.close(constants.NGHTTP2_CANCEL);
          // A stream closes only once all that it holds has been read.
          stream.removeAllListeners('data').resume();
        },
      },
      this.#clock.now(),
    );
    stream.end(body);
  }
}

function hasRoom({ http2, streams }: Session): boolean {
  if (http2.closed || http2.destroyed) return false;
  return streams < Math.min(STREAMS_PER_SESSION, http2.remoteSettings.maxConcurrentStreams ?? Infinity);
}
