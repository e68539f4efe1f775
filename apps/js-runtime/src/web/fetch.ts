import { exchange } from '../exchanges';
import { bodies } from './body';
import { asBytes, readContent } from './content';
import { Request, signalOf } from './request';
import { fetchedResponse, isRedirect, type Response } from './response';

export async function fetch(input: unknown, init?: RequestInit): Promise<Response> {
  const request = new Request(input, init);
  const { method, url, redirect } = request;
  // Without it, the host decodes a compressed reply, as fetch promises.
  request.headers.delete('accept-encoding');
  const headers = Object.fromEntries(request.headers);
  const content = readContent(bodies.take(request) ?? '');
  // Waiting only if it must keeps the caller in an error's stack.
  const body = asBytes(content instanceof Promise ? await content : content);
  const stopsAtRedirect = redirect !== 'follow' || undefined;
  const answer = await exchange(
    { method, url, headers, body, stopsAtRedirect },
    signalOf(request) as AbortSignal | undefined,
  );
  if (redirect === 'error' && isRedirect(answer.status))
    throw new TypeError(`The request ${method} ${url} failed: it was redirected.`);
  return fetchedResponse(answer, method, url);
}
