import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { isIP, type LookupFunction } from 'node:net';
import { Agent, type Dispatcher } from 'undici';
import { hostOf, isHostAllowed, NOT_ALLOWED } from '../domain/host-patterns';
import { isAddressAllowed } from './addresses';
import { type HttpAnswer, type HttpRequest, type HttpResponse, MAX_HTTP_BODY_BYTES } from './exchange';

export type Resolver = (host: string) => Promise<LookupAddress[]>;

const MAX_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];
/** The client frames the request, and `Host` must name the host that was checked. */
const CONNECTION_HEADER = /^(host|connection|content-length|transfer-encoding|keep-alive|upgrade|expect|te)$/;
/** Any other header may hold a credential, whatever its name. */
const CROSS_ORIGIN_HEADER = /^(accept(-.*)?|content-(type|encoding|language)|user-agent|range)$/;

/** Makes guests' requests. Messages name no host: the guest's thread adds the URL, and masks secrets in it. */
export class HttpClient {
  private readonly agent: Agent;

  constructor(
    private readonly allowedRanges: readonly string[],
    private readonly resolve: Resolver = (host) => lookup(host, { all: true }),
  ) {
    // The socket gets its addresses from the check itself, so a name cannot change its answer in between.
    const checkedLookup: LookupFunction = (host, _options, done) => {
      this.checkedAddresses(host).then(
        (addresses) => done(null, addresses),
        (error: Error) => done(error, []),
      );
    };
    this.agent = new Agent({ connect: { lookup: checkedLookup, autoSelectFamily: true } });
  }

  async send(
    request: HttpRequest,
    allowedHosts: readonly string[],
    signal: AbortSignal,
  ): Promise<HttpAnswer> {
    try {
      return await this.follow(request, allowedHosts, signal);
    } catch (error) {
      const { message, code, syscall } = error as NodeJS.ErrnoException;
      return { error: code && (syscall || !message) ? `the connection failed with ${code}` : message };
    }
  }

  close(): Promise<void> {
    return this.agent.destroy();
  }

  private async follow(
    request: HttpRequest,
    allowedHosts: readonly string[],
    signal: AbortSignal,
  ): Promise<HttpResponse> {
    let { method, body } = request;
    let url = parseUrl(request.url);
    let headers = Object.entries(request.headers)
      .map(([name, value]): [string, string] => [name.toLowerCase(), value])
      .filter(([name]) => !CONNECTION_HEADER.test(name));
    if (url.username && !headers.some(([name]) => name === 'authorization')) {
      const credentials = Buffer.from(decodeURIComponent(`${url.username}:${url.password}`));
      headers.push(['authorization', `Basic ${credentials.toString('base64')}`]);
    }

    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      if (!isHostAllowed(url, allowedHosts)) {
        const host = redirects > 0 ? `it was redirected to ${url.host}, which` : 'its host';
        throw new Error(`${host} ${NOT_ALLOWED}`);
      }
      if (isIP(hostOf(url))) this.checkAddress(hostOf(url));
      const response = await this.agent.request({
        origin: url.origin,
        path: url.pathname + url.search,
        method,
        headers: headers.flat(),
        body: body.length > 0 ? body : undefined,
        signal,
      });
      const { location } = response.headers;
      if (!REDIRECTS.includes(response.statusCode) || typeof location !== 'string') return read(response);

      await response.body.dump();
      const next = parseUrl(location, url);
      if (next.origin !== url.origin) headers = headers.filter(([name]) => CROSS_ORIGIN_HEADER.test(name));
      if (response.statusCode === 303 ? method !== 'HEAD' : response.statusCode < 303 && method === 'POST') {
        method = 'GET';
        body = new Uint8Array();
        headers = headers.filter(([name]) => !name.startsWith('content-'));
      }
      url = next;
    }
    throw new Error(`it was redirected more than ${MAX_REDIRECTS} times`);
  }

  private async checkedAddresses(host: string): Promise<LookupAddress[]> {
    const addresses = await this.resolve(host);
    if (addresses.length === 0) throw new Error('its host has no address');
    // A name such as localhost has an address in each family, of which the operator may allow only one.
    const allowed = addresses.filter(({ address }) => isAddressAllowed(address, this.allowedRanges));
    if (allowed.length === 0) throw notPublic();
    return allowed;
  }

  private checkAddress(address: string): void {
    if (!isAddressAllowed(address, this.allowedRanges)) throw notPublic();
  }
}

function notPublic(): Error {
  return new Error(
    'its host has a loopback, private, link-local or reserved address, in no range that the operator allows',
  );
}

function parseUrl(text: string, base?: URL): URL {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  throw new Error(`${base ? 'its redirect' : 'it'} is not a valid http or https URL`);
}

async function read({ statusCode, headers, body }: Dispatcher.ResponseData): Promise<HttpResponse> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_HTTP_BODY_BYTES) {
      throw new Error(`the response is over the limit of ${MAX_HTTP_BODY_BYTES} bytes`);
    }
    chunks.push(chunk);
  }
  return {
    status: statusCode,
    headers: Object.fromEntries(
      Object.entries(headers).map(([name, value]) => [name, [value].flat().join(', ')]),
    ),
    body: Buffer.concat(chunks),
  };
}
