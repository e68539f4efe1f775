import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import {
  createServer,
  type IncomingMessage,
  type RequestListener,
  type Server,
  STATUS_CODES,
} from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { Batcher, giveWay } from '#base/async';
import { AnnalError, codeOf, invalid, messageOf, SetupError } from '#base/errors';
import type { Logger } from '#base/logging';
import { type MemoryBudget, SMALL_BYTES } from '#base/memory';
import {
  PlainConnection,
  type PlainServer,
  discardBody,
  errorReply,
  type Exchange,
  NewConnections,
  NodeExchange,
} from '#platform/http';
import { LoneCaller } from './lone-caller';

/** Longer than the idle time-out of common load balancers, so that they close first. */
const KEEP_ALIVE_MS = 75_000;
const REQUEST_MS = 120_000;
/** A call may wait for its time-out and then run for as long. */
const DRAIN_MS = 610_000;
const HEADER_CHECK_MS = 250;
const IDLE_CHECK_MS = 1000;
const UNFINISHED_HEADERS_SHARE = 1 / 32;

function protocolError(error: unknown): AnnalError {
  if (error instanceof AnnalError) return error;
  const code = codeOf(error);
  if (code === 'HPE_HEADER_OVERFLOW')
    return new AnnalError('HEADERS_TOO_LARGE', 'The URL and headers may be at most 64 KiB');
  if (code === 'ERR_HTTP_REQUEST_TIMEOUT')
    return new AnnalError('REQUEST_TIMEOUT', 'The request took too long to arrive');
  if (code === 'HPE_INVALID_URL')
    return invalid(
      'request',
      'is not valid HTTP: percent-encode whatever in its URL is not ASCII, as in %C3%A9',
    );
  return invalid('request', `is not valid HTTP: ${messageOf(error)}`);
}

function mayHaveLargeBody({ headers }: IncomingMessage): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > SMALL_BYTES;
}

export interface FastPath {
  serves(url: string): boolean;
  handle(exchange: Exchange): void;
}

/** The HTTP server. Requests that the fast path serves skip the framework, and plain ones skip Node's server too. */
export class HttpServer {
  readonly server: Server;
  framework?: RequestListener;
  fastPath?: FastPath;
  private readonly sockets = new Set<Socket>();
  /** Connections that Node's server has not been given. */
  private readonly plain = new Map<Socket, PlainConnection>();

  private readonly newConnections = new NewConnections();
  private readonly loneCaller = new LoneCaller();

  /** Connections whose first request's headers are still arriving, oldest first. */
  private readonly opening = new Set<Socket>();

  /**
   * Reading all of a turn's requests, then running them, then writing their replies keeps each step's code in the
   * CPU's caches. A small body has usually arrived by then, too.
   */
  private readonly batcher = new Batcher<Exchange>((exchange) => this.fastPath?.handle(exchange));

  constructor(
    private readonly memory: MemoryBudget,
    private readonly logger: Logger,
  ) {
    const options = { keepAliveTimeout: KEEP_ALIVE_MS, requestTimeout: REQUEST_MS, maxHeaderSize: 64 * 1024 };
    const handle: RequestListener = (request, response) => {
      if (this.opening.size > 0) this.opening.delete(request.socket);
      if (!this.server.listening) response.shouldKeepAlive = false;
      // Ahead of Node, which would drop an unread body as fast as it comes.
      const isLarge = mayHaveLargeBody(request);
      if (isLarge) response.prependOnceListener('finish', () => discardBody(request));
      if (!this.fastPath?.serves(request.url ?? '')) this.framework?.(request, response);
      else if (isLarge) this.fastPath.handle(new NodeExchange(request, response));
      else this.batcher.add(new NodeExchange(request, response));
    };
    // Without a listener for this, Node asks for the body before anything about the request is checked.
    this.server = createServer(options, handle).on('checkContinue', handle);
    const plainServer = this.interceptConnections();
    this.server.on('connection', (socket) => {
      giveWay();
      this.newConnections.noteAccepted();
      this.sockets.add(socket);
      this.plain.set(socket, new PlainConnection(socket, plainServer));
      socket.once('close', () => {
        this.sockets.delete(socket);
        this.plain.delete(socket);
        this.opening.delete(socket);
      });
    });
    setInterval(() => this.limitUnfinishedHeaders(), HEADER_CHECK_MS).unref();
    setInterval(
      () => this.plain.forEach((connection) => connection.age(IDLE_CHECK_MS)),
      IDLE_CHECK_MS,
    ).unref();
  }

  /** Answers what Node could not parse. */
  refuse(error: unknown, socket: Socket): void {
    if (!socket.writable || codeOf(error) === 'ECONNRESET') return void socket.destroy();
    const { status, headers, body } = errorReply(protocolError(error), randomUUID(), this.logger);
    const lines = Object.entries({
      ...headers,
      connection: 'close',
      'content-length': Buffer.byteLength(body),
    }).map(([name, value]) => `${name}: ${value}\r\n`);
    socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${lines.join('')}\r\n${body}`, () =>
      socket.destroy(),
    );
  }

  /** Gives the address at which a client on this machine reaches it. */
  async listen(host: string, port: number): Promise<string> {
    try {
      await once(this.server.listen({ host, port, backlog: 4096 }), 'listening');
    } catch (error) {
      if (codeOf(error) === 'EADDRINUSE')
        throw new SetupError(`ANNAL_PORT: port ${port} on ${host} is already in use.`);
      const setting = codeOf(error) === 'EACCES' ? 'ANNAL_PORT' : 'ANNAL_HOST';
      throw new SetupError(`${setting}: cannot listen on ${host}, port ${port}: ${messageOf(error)}`);
    }
    const { address, port: bound } = this.server.address() as AddressInfo;
    const reachable = address === '0.0.0.0' || address === '::' ? '127.0.0.1' : address;
    return `http://${reachable.includes(':') ? `[${reachable}]` : reachable}:${bound}`;
  }

  /** Takes off the listener by which Node's server starts to read a connection, to call it when that is wanted. */
  private interceptConnections(): PlainServer {
    const { server } = this;
    const listeners = server.listeners('connection') as ((socket: Socket) => void)[];
    server.removeAllListeners('connection');
    return {
      keepAliveMs: KEEP_ALIVE_MS,
      isDraining: () => !server.listening,
      serves: (url) => this.fastPath?.serves(url) ?? false,
      handle: (exchange) => {
        this.batcher.add(exchange);
        this.loneCaller.noteCall(exchange.socket);
      },
      newConnections: this.newConnections,
      handOver: (socket) => {
        this.plain.delete(socket);
        if (socket.bytesWritten === 0) this.opening.add(socket);
        for (const listener of listeners) listener.call(server, socket);
      },
    };
  }

  /** Nobody has shown a token before their headers end, and Node keeps those headers until then. */
  private limitUnfinishedHeaders(): void {
    let excess = -this.memory.limit * UNFINISHED_HEADERS_SHARE;
    for (const socket of this.opening) excess += socket.bytesRead;
    for (const socket of this.opening) {
      if (excess <= 0) return;
      if (socket.bytesRead === 0) continue;
      excess -= socket.bytesRead;
      this.opening.delete(socket);
      this.refuse(this.memory.refuse('anonymous_bodies', "this request's headers"), socket);
    }
  }

  /** Takes no more connections, and resolves once the requests under way are answered. */
  async drain(): Promise<void> {
    const closed = new Promise((resolve) => this.server.close(resolve));
    const sweep = setInterval(() => {
      this.server.closeIdleConnections();
      for (const connection of this.plain.values()) connection.closeIfIdle();
      // Node does not count a connection that has sent nothing yet as idle.
      for (const socket of this.sockets) if (socket.bytesRead === 0) socket.destroy();
    }, 25);
    const giveUp = setTimeout(() => this.sockets.forEach((socket) => socket.destroy()), DRAIN_MS);
    await closed;
    clearInterval(sweep);
    clearTimeout(giveUp);
  }
}
