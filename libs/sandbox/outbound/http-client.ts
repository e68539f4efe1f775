import { INTERNAL_HOST, isHostAllowed, isInternal, NOT_ALLOWED } from '../domain/host-patterns';
import type { SandboxOptions } from '../types';
import { AddressGuard, type Resolver } from './address-guard';
import { Connections, type Hop } from './connections';
import type { HttpAnswer, HttpRequest, HttpResponse, MakeRoom } from './exchange';
import { describeFailure, OutboundError } from './failures';
import { hasHeader, requestHeaders } from './headers';
import { cookiesOf, readResponse } from './response';

const MAX_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];
/** Any other header may hold a credential, whatever its name. */
const CROSS_ORIGIN_HEADER = /^(accept(-.*)?|content-(type|encoding|language)|user-agent|range)$/;

/** Makes guests' requests. Messages name no host: the guest's thread adds the URL, and masks secrets in it. */
export class HttpClient {
  private readonly connections: Connections;

  constructor({ allowedRanges, proxy }: Pick<SandboxOptions, 'allowedRanges' | 'proxy'>, resolve?: Resolver) {
    this.connections = new Connections(new AddressGuard(allowedRanges, resolve), proxy);
  }

  async send(
    request: HttpRequest,
    allowedHosts: readonly string[],
    signal: AbortSignal,
    makeRoom?: MakeRoom,
  ): Promise<HttpAnswer> {
    try {
      return await this.follow(request, allowedHosts, signal, makeRoom);
    } catch (error) {
      return { error: describeFailure(error) };
    }
  }

  close(): Promise<void> {
    return this.connections.close();
  }

  private async follow(
    request: HttpRequest,
    allowedHosts: readonly string[],
    signal: AbortSignal,
    makeRoom?: MakeRoom,
  ): Promise<HttpResponse> {
    const url = parseUrl(request.url);
    let hop: Hop = { ...request, url, headers: requestHeaders(request.headers, url) };
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      if (isInternal(hop.url, allowedHosts))
        throw new OutboundError(
          `it was redirected to ${INTERNAL_HOST}, which a function may only ask itself`,
        );
      if (!isHostAllowed(hop.url, allowedHosts)) {
        const host = redirects > 0 ? `it was redirected to ${hop.url.host}, which` : 'its host';
        throw new OutboundError(`${host} ${NOT_ALLOWED}`);
      }
      const reply = await this.connections.request(hop, signal);
      const { location } = reply.headers;
      if (request.stopsAtRedirect || !REDIRECTS.includes(reply.statusCode) || typeof location !== 'string') {
        const response = await readResponse(reply, !hasHeader(hop.headers, 'accept-encoding'), makeRoom);
        const cookies = cookiesOf(reply);
        if (cookies) response.cookies = cookies;
        if (redirects > 0) response.finalUrl = hop.url.href;
        return response;
      }
      await reply.body.dump();
      hop = redirected(hop, reply.statusCode, location);
    }
    throw new OutboundError(`it was redirected more than ${MAX_REDIRECTS} times`);
  }
}

function redirected(hop: Hop, status: number, location: string): Hop {
  // The server gets back the very bytes that it sent, whatever their encoding.
  const escaped = location.replace(
    /[\x80-\xff]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  const url = parseUrl(escaped, hop.url);
  const headers = hop.headers.filter(
    ([name]) => url.origin === hop.url.origin || CROSS_ORIGIN_HEADER.test(name),
  );
  const becomesGet = status === 303 ? hop.method !== 'HEAD' : status < 303 && hop.method === 'POST';
  if (!becomesGet) return { ...hop, url, headers };
  return {
    method: 'GET',
    url,
    headers: headers.filter(([name]) => !name.startsWith('content-')),
    body: new Uint8Array(),
  };
}

function parseUrl(text: string, base?: URL): URL {
  const url = URL.parse(text, base?.href);
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  throw new OutboundError(`${base ? 'its redirect' : 'it'} is not a valid http or https URL`);
}
