import { isIP, type LookupFunction, type Socket } from 'node:net';
import { Agent, buildConnector, type Dispatcher } from 'undici';
import { hostOf } from '../domain/host-patterns';
import type { ProxyOptions } from '../domain/proxy-rules';
import type { AddressGuard } from './address-guard';
import { MAX_REPLY_HEADER_BYTES } from './exchange';
import type { HeaderList } from './headers';
import { credentialsRefused, OutboundProxy, PROXY_AUTHENTICATION_REQUIRED } from './proxy';

/** One request, of which a redirect makes another. */
export interface Hop {
  method: string;
  url: URL;
  headers: HeaderList;
  body: Uint8Array;
}

/** The server may have acted on the first request, so only those that change nothing are sent again. */
const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS'];
const CONNECTION_LOST = ['ECONNRESET', 'EPIPE', 'UND_ERR_SOCKET'];

/** Opens and keeps connections to checked addresses, directly or through the operator's proxy. */
export class Connections {
  private readonly kept: Agent;
  /** Uses each connection once. When one kept connection is dead, the others to that host often are too. */
  private readonly fresh: Agent;
  private readonly connector: buildConnector.connector;
  private readonly proxy?: OutboundProxy;
  /** The errors that ended connections on which a reply had arrived before. */
  private readonly lostAfterUse = new WeakSet<Error>();

  constructor(
    private readonly guard: AddressGuard,
    proxy?: ProxyOptions,
  ) {
    // The socket gets its addresses from the check itself, so a name cannot change its answer in between.
    const lookup: LookupFunction = (host, _options, done) => {
      guard.addressesOf(host).then(
        (addresses) => done(null, addresses),
        (error: Error) => done(error, []),
      );
    };
    this.connector = buildConnector({ lookup, autoSelectFamily: true });
    this.proxy = proxy && new OutboundProxy(proxy, guard);
    const options = { connect: this.connect.bind(this), maxHeaderSize: MAX_REPLY_HEADER_BYTES };
    this.kept = new Agent(options);
    this.fresh = new Agent({ ...options, pipelining: 0 });
  }

  async request({ method, url, headers, body }: Hop, signal: AbortSignal): Promise<Dispatcher.ResponseData> {
    if (isIP(hostOf(url))) this.guard.check(hostOf(url));
    const forwarder = this.proxy?.serves(url) && this.proxy.forwards(url) ? this.proxy : undefined;
    const options = {
      origin: url.origin,
      path: (forwarder ? url.origin : '') + url.pathname + url.search,
      method,
      headers: (forwarder?.forwardedHeaders(headers) ?? headers).flat(),
      body: body.length > 0 ? body : undefined,
      signal,
    };
    const reply = await this.kept.request(options).catch((error: Error) => {
      if (!SAFE_METHODS.includes(method) || !this.lostAfterUse.has(error)) throw error;
      return this.fresh.request(options);
    });
    if (forwarder && reply.statusCode === PROXY_AUTHENTICATION_REQUIRED) {
      await reply.body.dump();
      throw credentialsRefused();
    }
    return reply;
  }

  async close(): Promise<void> {
    await Promise.all([this.kept.destroy(), this.fresh.destroy()]);
  }

  private connect(options: buildConnector.Options, done: buildConnector.Callback): void {
    const connected: buildConnector.Callback = (...result) => {
      if (!result[0]) this.watch(result[1]);
      done(...result);
    };
    const target = new URL(`${options.protocol}//${options.host}`);
    if (!this.proxy?.serves(target)) return this.connector(options, connected);
    this.proxy
      .open(target)
      .then((socket) =>
        target.protocol === 'https:'
          ? this.connector({ ...options, httpSocket: socket }, connected)
          : connected(null, socket),
      )
      .catch((error: Error) => done(error, null));
  }

  private watch(socket: Socket): void {
    const readAtStart = socket.bytesRead;
    socket.on('error', (error: NodeJS.ErrnoException) => {
      // A TLS 1.3 server's refusal comes after the handshake. Were the socket left to end, undici would report only that.
      socket.destroy();
      const wasUsed = socket.bytesRead > readAtStart;
      if (wasUsed && CONNECTION_LOST.includes(error.code ?? '')) this.lostAfterUse.add(error);
    });
  }
}
