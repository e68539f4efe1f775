import type { Socket } from 'node:net';
import { freeNow, SMALL_BYTES } from '#base/memory';
import type { Exchange } from '../exchange';
import type { NewConnections } from './new-connections';
import { PlainExchange, type ReplyChannel } from './plain-exchange';
import { MAX_HEAD_BYTES, type PlainHead, readPlainHead } from './plain-head';

const END_OF_HEAD = Buffer.from('\r\n\r\n');
/** A connection that has sent nothing for this long is left to Node's time-outs. */
const FIRST_REQUEST_MS = 5000;

/** What a plain connection needs of its server. */
export interface PlainServer {
  readonly keepAliveMs: number;
  readonly newConnections: NewConnections;
  isDraining(): boolean;
  /** Whether requests for this URL may skip Node's server. */
  serves(url: string): boolean;
  handle(exchange: Exchange): void;
  /** Makes Node's server the socket's reader, for good. */
  handOver(socket: Socket): void;
}

/**
 * Serves a connection for as long as each read brings exactly one whole, plain request. For a short call, Node's request
 * and response streams cost more than all the rest. At the first read of any other kind, Node's server gets the
 * connection and those bytes.
 */
export class PlainConnection implements ReplyChannel {
  private readonly keepAlive: string;
  private isBusy = false;
  private isLeaving = false;
  private idleMs = 0;
  /** What is for Node's server: bytes that are no plain request, or came before the last was answered. */
  private unread?: Buffer;
  /** Most clients send the same head again and again. */
  private last?: { bytes: Buffer; head: PlainHead };

  constructor(
    readonly socket: Socket,
    private readonly server: PlainServer,
  ) {
    this.keepAlive = `Connection: keep-alive\r\nKeep-Alive: timeout=${server.keepAliveMs / 1000}\r\n`;
    socket.on('data', this.onData).on('end', this.onEnd).on('error', this.onError);
  }

  connectionHeaders(): string {
    if (this.server.isDraining() && !this.unread) return 'Connection: close\r\n';
    return this.keepAlive;
  }

  onReplied(): void {
    this.isBusy = false;
    if (this.unread) this.handOver();
    else if (this.server.isDraining()) this.socket.destroySoon();
  }

  closeIfIdle(): void {
    if (!this.isBusy && this.socket.writable) this.socket.destroySoon();
  }

  /** Called at intervals, since a timer for each request would cost more than reading it does. */
  age(milliseconds: number): void {
    if (this.isBusy) return;
    this.idleMs += milliseconds;
    if (!this.last && this.idleMs > FIRST_REQUEST_MS) this.handOver();
    else if (this.idleMs > this.server.keepAliveMs + milliseconds) this.socket.destroy();
  }

  private readonly onData = (chunk: Buffer): void => {
    if (this.isBusy) {
      this.unread = this.unread ? Buffer.concat([this.unread, chunk]) : chunk;
      // Up to here it reads on, so as to notice a client that leaves.
      if (this.unread.length > MAX_HEAD_BYTES && !this.isLeaving) this.socket.pause();
      return;
    }
    const isFirst = !this.last;
    // Node's server stops reading from a client that leaves its replies unread.
    const head = this.socket.writableLength === 0 ? this.headOf(chunk) : undefined;
    this.isBusy = true;
    if (!head) {
      // A full stream stops reading, where one that is only paused would take another chunk.
      this.socket.pause().unshift(chunk);
      return this.server.newConnections.startHandOver(() => this.handOver());
    }
    this.idleMs = 0;
    const exchange = new PlainExchange(head, chunk.subarray(chunk.length - head.bodyLength), this);
    if (isFirst) this.server.newConnections.startCall(() => this.server.handle(exchange));
    else this.server.handle(exchange);
  };

  /** As with Node's server, a client that has closed its half has left. */
  private readonly onEnd = (): void => void this.socket.end();

  private readonly onError = (): void => void this.socket.destroy();

  /** Undefined unless the chunk is one plain request for this server, with all of its body and nothing after. */
  private headOf(chunk: Buffer): PlainHead | undefined {
    const { last } = this;
    const isSameLength = last && chunk.length === last.bytes.length + last.head.bodyLength;
    if (isSameLength && last.bytes.compare(chunk, 0, last.bytes.length) === 0) return last.head;
    const headLength = chunk.indexOf(END_OF_HEAD) + END_OF_HEAD.length;
    if (headLength < END_OF_HEAD.length || headLength > MAX_HEAD_BYTES || chunk.length > SMALL_BYTES)
      return undefined;
    const head = readPlainHead(chunk.toString('latin1', 0, headLength));
    if (head?.bodyLength !== chunk.length - headLength || !this.server.serves(head.url)) return undefined;
    // A view of a large chunk would keep its body for as long as the connection lasts.
    const bytes = chunk.subarray(0, headLength);
    this.last = { bytes: chunk.length > MAX_HEAD_BYTES ? Buffer.copyBytesFrom(bytes) : bytes, head };
    return head;
  }

  /**
   * Node's parser reads past the socket's stream, and stops the reading when a body is not wanted yet. So the stream
   * must first be flowing, empty and done with its ticks, one of which would start the reading again.
   */
  private handOver(): void {
    const { socket } = this;
    this.isBusy = true;
    this.isLeaving = true;
    socket.resume();
    afterTicks(() => {
      if (!socket.writable) return void socket.destroySoon();
      socket.off('data', this.onData).off('end', this.onEnd).off('error', this.onError);
      this.server.handOver(socket);
      if (!this.unread) return;
      socket.emit('data', this.unread);
      // Node's parser copies what it keeps.
      freeNow(this.unread);
    });
  }
}

/** Before any more I/O. */
function afterTicks(action: () => void): void {
  process.nextTick(() => queueMicrotask(action));
}
