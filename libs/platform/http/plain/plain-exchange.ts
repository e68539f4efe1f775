import type { Socket } from 'node:net';
import type { Reservation } from '#base/memory';
import type { Body, BodyReader, BodyRules } from '../body-reader';
import { type Exchange, JOINED_BODY_BYTES } from '../exchange';
import { STALL_MS } from '../unread-replies';
import type { PlainHead } from './plain-head';
import { headOf } from './reply-head';

/** What an exchange needs of its connection. */
export interface ReplyChannel {
  readonly socket: Socket;
  /** The lines that tell the client whether the connection stays open. */
  connectionHeaders(): string;
  onReplied(): void;
}

/** A request that came whole, and is answered straight to its socket. */
export class PlainExchange implements Exchange {
  readonly method: string;
  readonly url: string;
  readonly headers: Record<string, string>;
  readonly socket: Socket;
  private reservation?: Reservation;
  private sentListener?: () => void;

  constructor(
    head: PlainHead,
    private readonly body: Buffer,
    private readonly channel: ReplyChannel,
  ) {
    this.method = head.method;
    this.url = head.url;
    this.headers = head.headers;
    this.socket = channel.socket;
  }

  readBody(reader: BodyReader, rules: BodyRules): Body {
    return reader.adopt(this.body, rules);
  }

  holdUntilRead(reservation: Reservation): void {
    this.reservation = reservation;
  }

  onSent(listener: () => void): void {
    this.sentListener = listener;
  }

  send(status: number, headers: string[], body: Buffer): void {
    const { socket, channel } = this;
    if (!socket.writable) return this.reservation?.release();
    const head = headOf(status, headers) + channel.connectionHeaders();
    if (status !== 204 && status !== 304 && body.length > JOINED_BODY_BYTES)
      return this.sendLarge(head, body);
    const text = status === 204 || status === 304 ? '' : body.toString('latin1');
    socket.write(`${head}\r\n${text}`, 'latin1');
    this.reservation?.release();
    channel.onReplied();
  }

  /** The connection takes no other request until the system has all of this reply. */
  private sendLarge(head: string, body: Buffer): void {
    const { socket, reservation } = this;
    const drop = (): void => void socket.destroy();
    if (reservation) socket.setTimeout(STALL_MS, drop);
    socket.cork();
    socket.write(`${head}\r\n`, 'latin1');
    socket.write(body, (error) => {
      reservation?.release();
      if (error || socket.destroyed) return;
      if (reservation) socket.setTimeout(0, drop);
      this.sentListener?.();
      this.channel.onReplied();
    });
    socket.uncork();
  }
}
