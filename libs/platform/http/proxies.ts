import type { IncomingHttpHeaders } from 'node:http';
import { BlockList, isIP } from 'node:net';

export interface ProxyRules {
  /** With no slash at its end. */
  publicUrl?: string;
  /** Addresses and CIDR ranges. */
  trustedProxies: string[];
}

/** As much of a request as tells where it came from. */
interface Arrival {
  headers: IncomingHttpHeaders;
  socket: { remoteAddress?: string };
}

/** A request as its client made it, before any proxy. */
export interface ClientView {
  remoteAddress?: string;
  /** Annal's address with any sub-path, if the settings or a trusted proxy give it. */
  baseUrl?: string;
}

const HOST = /^(?:[\w.-]{1,253}|\[[\da-f:.]{2,45}\])(?::\d{1,5})?$/i;
const PREFIX = /^(?:\/[\w.~%-]+)+$/;

const familyOf = (address: string): 'ipv4' | 'ipv6' => (address.includes(':') ? 'ipv6' : 'ipv4');

/** Each proxy may add to a header, and the first value is from the one that the client reached. */
function firstValue(header: string | string[] | undefined): string {
  return (
    String(header ?? '')
      .split(',')[0]
      ?.trim() ?? ''
  );
}

/** Some proxies give the client's port too. */
function withoutPort(hop: string): string {
  return hop.trim().replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2');
}

function forwardedPrefix(headers: IncomingHttpHeaders): string {
  const prefix = firstValue(headers['x-forwarded-prefix']).replace(/\/$/, '');
  return PREFIX.test(prefix) ? prefix : '';
}

function forwardedBase(headers: IncomingHttpHeaders): string | undefined {
  const scheme = firstValue(headers['x-forwarded-proto']).toLowerCase() === 'https' ? 'https' : 'http';
  const host = firstValue(headers['x-forwarded-host'] ?? headers.host);
  const port = firstValue(headers['x-forwarded-port']);
  const authority = port && !/:\d+$/.test(host) ? `${host}:${port}` : host;
  if (!HOST.test(authority) || !URL.canParse(`${scheme}://${authority}`)) return undefined;
  return new URL(`${scheme}://${authority}`).origin + forwardedPrefix(headers);
}

/** What stands between Annal and its clients. `X-Forwarded-…` headers count only from a trusted proxy. */
export class Proxies {
  private readonly trusted = new BlockList();

  constructor(private readonly rules: ProxyRules) {
    for (const range of rules.trustedProxies) {
      const [address = '', bits] = range.split('/');
      if (bits) this.trusted.addSubnet(address, Number(bits), familyOf(address));
      else this.trusted.addAddress(address, familyOf(address));
    }
  }

  clientView({ headers, socket: { remoteAddress } }: Arrival): ClientView {
    const { publicUrl } = this.rules;
    if (!this.trusts(remoteAddress)) return { remoteAddress, baseUrl: publicUrl };
    // The client can write anything at the left of the list, so it is read from the right.
    for (const hop of String(headers['x-forwarded-for']).split(',').reverse().map(withoutPort)) {
      if (!isIP(hop)) break;
      remoteAddress = hop;
      if (!this.trusts(hop)) break;
    }
    return { remoteAddress, baseUrl: publicUrl ?? forwardedBase(headers) };
  }

  /** Annal's whole address, as this request's client knows it. */
  baseUrl(arrival: Arrival): string {
    const { host = '' } = arrival.headers;
    return this.clientView(arrival).baseUrl ?? `http://${HOST.test(host) ? host : 'localhost'}`;
  }

  /** What goes before a route's path, for a link that this request's client can follow. */
  linkBase({ headers, socket }: Arrival): string {
    return this.rules.publicUrl ?? (this.trusts(socket.remoteAddress) ? forwardedPrefix(headers) : '');
  }

  private trusts(address: string | undefined): boolean {
    return (
      this.rules.trustedProxies.length > 0 && !!address && this.trusted.check(address, familyOf(address))
    );
  }
}
