import { validateHeaderName, validateHeaderValue } from 'node:http';
import { INTERNAL_HOST, isInternal } from '../domain/host-patterns';
import type { InternalHost, InternalRequest } from '../types';
import { type HttpAnswer, type HttpRequest, MAX_HTTP_BODY_BYTES } from './exchange';
import { describeFailure } from './failures';
import { requestHeaders } from './headers';
import type { SentRequest } from './outbound';

/** The request's URL, if it is one that Annal answers itself. */
export function internalUrlOf({ url }: HttpRequest, allowedHosts: readonly string[]): URL | undefined {
  const parsed = URL.parse(url);
  return parsed && isInternal(parsed, allowedHosts) ? parsed : undefined;
}

/** As Node's server would give them, had the request crossed a network. */
function receivedHeaders({ headers, body }: HttpRequest, url: URL): InternalRequest['headers'] {
  const received = new Map([['host', INTERNAL_HOST]]);
  for (const [name, value] of requestHeaders(headers, url)) {
    validateHeaderName(name);
    validateHeaderValue(name, value);
    received.set(name, received.has(name) ? `${received.get(name)}, ${value}` : value);
  }
  if (body.length > 0) received.set('content-length', String(body.length));
  return Object.fromEntries(received);
}

async function answerOf(
  host: InternalHost | undefined,
  request: HttpRequest,
  url: URL,
  connection: InternalRequest['connection'],
): Promise<HttpAnswer> {
  if (!host) return { error: `nothing answers ${INTERNAL_HOST} for this call` };
  try {
    const { method, body } = request;
    const response = await host.answer({
      method,
      url,
      headers: receivedHeaders(request, url),
      body,
      connection,
    });
    if (response.body.length <= MAX_HTTP_BODY_BYTES) return response;
    return { error: `the response is over the limit of ${MAX_HTTP_BODY_BYTES} bytes` };
  } catch (error) {
    return { error: describeFailure(error) };
  }
}

/** Hands a request to the call's own host, on this thread. No socket, name lookup or proxy is involved. */
export function sendInternal(host: InternalHost | undefined, request: HttpRequest, url: URL): SentRequest {
  const connection = { destroyed: false };
  return {
    answer: answerOf(host, request, url, connection),
    cancel: () => void (connection.destroyed = true),
  };
}
