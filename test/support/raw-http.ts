import { once } from 'node:events';
import { connect } from 'node:net';
import { eventually } from './eventually';

/** One request on a bare socket, for what fetch cannot do: stop half-way, or leave a reply unread. */
export class RawRequest {
  readonly socket;
  readonly closed;
  received = '';

  constructor(url: string, start: string, headers: Record<string, string | number>, endsHead = true) {
    this.socket = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => undefined);
    this.closed = once(this.socket, 'close').catch(() => undefined);
    this.socket.on('data', (chunk) => (this.received += chunk.toString('latin1', 0, 2000)));
    const lines = Object.entries({ host: 'annal', ...headers }).map(
      ([name, value]) => `${name}: ${value}\r\n`,
    );
    this.socket.write(`${start} HTTP/1.1\r\n${lines.join('')}${endsHead ? '\r\n' : ''}`);
  }

  /** Waits until the server has sent this. */
  receives(text: string | RegExp) {
    return eventually(() => expect(this.received).toMatch(text), 40_000);
  }
}
