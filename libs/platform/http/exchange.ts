import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Reservation } from '#base/memory';
import type { Body, BodyReader, BodyRules } from './body-reader';
import { holdUntilRead } from './unread-replies';

/** A body up to this size is joined to the head as a string and written once. Bytes would take a slower, vectored write. */
export const JOINED_BODY_BYTES = 4096;

/** One request and the way to answer it, for a route that skips the framework. */
export interface Exchange {
  readonly method?: string;
  readonly url?: string;
  /** Other requests may share this object, so it must not be changed. */
  readonly headers: IncomingHttpHeaders;
  readonly socket: Socket;
  readBody(reader: BodyReader, rules: BodyRules): Body | Promise<Body>;
  /** Releases the reservation once the client has read the reply, and drops a client that stops reading. */
  holdUntilRead(reservation: Reservation): void;
  /** `listener` is called if the whole reply reaches the system, which then has no more use for its bytes. */
  onSent(listener: () => void): void;
  /** `headers` has lower-case names and values in turn, and gives the length of a body that the status allows. */
  send(status: number, headers: string[], body: Buffer): void;
}

/** A request that Node's server has parsed. */
export class NodeExchange implements Exchange {
  readonly method?: string;
  readonly url?: string;
  readonly headers: IncomingHttpHeaders;
  readonly socket: Socket;

  constructor(
    private readonly request: IncomingMessage,
    private readonly response: ServerResponse,
  ) {
    this.method = request.method;
    this.url = request.url;
    this.headers = request.headers;
    this.socket = request.socket;
  }

  readBody(reader: BodyReader, rules: BodyRules): Body | Promise<Body> {
    return reader.takeArrived(this.request, rules) ?? reader.read(this.request, this.response, rules);
  }

  holdUntilRead(reservation: Reservation): void {
    holdUntilRead(this.response, reservation);
  }

  onSent(listener: () => void): void {
    // A reply also finishes when its socket fails.
    this.response.once('finish', () => this.socket.destroyed || listener());
  }

  send(status: number, headers: string[], body: Buffer): void {
    this.response.writeHead(status, headers);
    if (body.length <= JOINED_BODY_BYTES) this.response.end(body.toString('latin1'), 'latin1');
    else this.response.end(body);
  }
}
