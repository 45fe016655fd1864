import { once } from 'node:events';
import { connect, isIP, type OnReadOpts, type Socket } from 'node:net';
import type { SecureContext } from 'node:tls';
import { unlessAborted } from '../../abort.ts';
import { connectFailure, connectionClosed, connectTimeout } from './network-error.ts';
import { hostOf, openTunnel, type ProxySettings, portOf, proxyFor } from './proxy.ts';

export interface NetworkSettings extends ProxySettings {
  /** Certificates in PEM form, to trust in place of the usual authorities. */
  readonly authorities?: string | undefined;
  /** The longest silence while a reply is awaited. */
  readonly requestTimeout: number;
}

export interface DialOptions {
  /** What to offer in the TLS handshake. */
  readonly ALPNProtocols?: string[];
  /** Node ignores this in a tunnel, where the socket emits `data` as usual. */
  readonly onread?: OnReadOpts;
}

/** Short enough that a command with a wrong endpoint ends within 5 s. */
const FIRST_CONNECT_TIMEOUT = 3500;
const CONNECT_TIMEOUT = 10_000;

/** Node gives each of a host's addresses 250 ms, which a distant region does not always meet. */
const TCP_OPTIONS = {
  noDelay: true,
  keepAlive: true,
  keepAliveInitialDelay: 60_000,
  autoSelectFamilyAttemptTimeout: 1000,
};

/** Opens sockets: plain, with TLS, or with TLS through a proxy. */
export class Dialer {
  readonly #settings: NetworkSettings;
  readonly #sockets = new Set<Socket>();
  #secureContext: SecureContext | undefined;
  #hasConnected = false;
  #closed = false;

  constructor(settings: NetworkSettings) {
    this.#settings = settings;
  }

  async dial(url: URL, options: DialOptions): Promise<Socket> {
    const proxy = proxyFor(url, this.#settings);
    const route = proxy ? `${url.origin} through the proxy ${proxy.origin}` : url.origin;
    const limit = Math.min(this.#settings.requestTimeout, this.#hasConnected ? CONNECT_TIMEOUT : FIRST_CONNECT_TIMEOUT);
    const failed = new AbortController();
    const timer = setTimeout(() => failed.abort(connectTimeout(route, limit)), limit);
    try {
      const socket = await unlessAborted(
        this.#connect(url, proxy, { ...options, signal: failed.signal }),
        failed.signal,
      );
      this.#hasConnected = true;
      return socket;
    } catch (error) {
      failed.abort();
      throw connectFailure(url, route, error);
    } finally {
      clearTimeout(timer);
    }
  }

  /** Ends every socket, connected or not. */
  close(): void {
    this.#closed = true;
    for (const socket of this.#sockets) socket.destroy(connectionClosed());
  }

  async #connect(url: URL, proxy: URL | undefined, options: DialOptions & { signal: AbortSignal }): Promise<Socket> {
    const tunnel = proxy && (await this.#connect(proxy, undefined, { signal: options.signal }));
    if (tunnel) await openTunnel(tunnel, proxy, url);
    const address = { host: hostOf(url), port: portOf(url), ...TCP_OPTIONS, ...options };
    const tls = url.protocol === 'https:' ? await import('node:tls') : undefined;
    // One context serves all sockets: each new one parses the authorities again.
    this.#secureContext ??= tls?.createSecureContext({ ca: this.#settings.authorities });
    const socket = tls
      ? tls.connect({
          ...address,
          socket: tunnel,
          servername: isIP(address.host) ? undefined : address.host,
          secureContext: this.#secureContext,
        })
      : connect(address);
    this.#sockets.add(socket);
    // Whoever uses the socket listens for its errors. Between two users, none must go unheard and end the process.
    socket.on('error', () => {}).on('close', () => this.#sockets.delete(socket));
    if (this.#closed) this.close();
    await once(socket, tls ? 'secureConnect' : 'connect');
    return socket.setNoDelay();
  }
}
