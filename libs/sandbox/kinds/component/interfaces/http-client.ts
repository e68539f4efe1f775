import { LEVELS } from '../../../guest/log-buffer';
import type { HttpResponse } from '../../../outbound/exchange';
import { err, ok, type Variant } from '../abi/types';
import type { Droppable } from '../call/handles';
import { BytePipe } from '../call/pipes';
import type { Session } from '../call/session';
import { Exchange, Pending } from '../call/waits';
import { errorCodeFor, TIMED_OUT } from './http-errors';
import { Fields } from './http-fields';
import type { Request, Response, Timeouts } from './http-messages';

/** About what the host needs for a request that has not left, apart from its URL and headers. */
const REQUEST_BYTES = 1024;

/** Starts an outbound request. Its result is `ok` with a Response, or `err` with an error code. */
export function send(session: Session, request: Request, timeouts: Timeouts | undefined): Pending {
  const { waits } = session;
  const { method = 'GET', scheme = 'https', authority, path = '', body } = request;
  // Without an authority this is no URL, and the request fails as one with any other bad URL does.
  const url = authority
    ? `${scheme.toLowerCase()}://${authority}/${path.replace(/^\//, '')}`
    : path.replaceAll(':', '%3A');
  // As in every wasi:http host, a redirect is the guest's to follow.
  const head = { method, url, headers: joined(request.headers), stopsAtRedirect: true };
  session.hold(REQUEST_BYTES);
  const exchange = waits.start(new Exchange(head, body, deadlineOf(session, timeouts)));
  const cancel = (): void => waits.cancel(exchange);

  const result = (): Variant => {
    cancel();
    const answer = exchange.answer ?? { error: TIMED_OUT };
    if (!('error' in answer)) return ok(responseOf(session, answer));
    // An error code has no room for the cause.
    const warning = `The request to ${url} failed: ${answer.error}.`;
    session.call.logBuffer.write(LEVELS.indexOf('warn'), Buffer.from(warning));
    return err(errorCodeFor(answer.error));
  };
  return new Pending(exchange, result, cancel);
}

/** A response arrives whole, so the time-outs together limit the whole of it. One for connecting alone says too little. */
function deadlineOf({ call }: Session, timeouts: Timeouts | undefined): number | undefined {
  if (timeouts?.['first-byte'] === undefined) return undefined;
  return Object.values(timeouts).reduce((sum, duration) => sum + Number(duration ?? 0), call.host.elapsed());
}

function joined({ entries }: Fields): Record<string, string> {
  const headers = new Map<string, string>();
  for (const [given, bytes] of entries) {
    const [name, value] = [given.toLowerCase(), Buffer.from(bytes, 'latin1').toString()];
    const earlier = headers.get(name);
    headers.set(name, earlier === undefined ? value : `${earlier}${name === 'cookie' ? ';' : ','} ${value}`);
  }
  return Object.fromEntries(headers);
}

function responseOf(
  { hold }: Session,
  { status, headers, cookies, body }: HttpResponse,
): Response & Droppable {
  const pairs = Object.entries(headers).flatMap(([name, value]) =>
    (name === 'set-cookie' && cookies ? cookies : [value]).map((one): [string, string] => [name, one]),
  );
  // The body has been counted since it came. From here on its pipe counts it.
  hold(-body.length);
  return {
    status,
    headers: Fields.received(hold, pairs),
    body: BytePipe.of(body, hold),
    drop(): void {
      this.headers.drop();
      if (!this.isBodyTaken) this.body?.abandon();
    },
  };
}
