import { isIP } from 'node:net';
import { isAddressRange, isHostPattern } from './host-patterns';

/** An HTTP proxy for guests' requests. */
export interface ProxyOptions {
  /** It may hold a user and password, so it is a secret. */
  url: string;
  /** Hosts and CIDR ranges that are reached directly. */
  bypass: readonly string[];
  /** True gives the proxy host names. False gives it the addresses that were checked. */
  resolvesNames: boolean;
}

export function isProxyUrl(text: string): boolean {
  const url = URL.parse(text);
  // An unescaped / ? or # in a password would end up after the host.
  return !!url && /^https?:$/.test(url.protocol) && url.pathname + url.search + url.hash === '/';
}

/** The host patterns that an entry of the bypass list stands for. As in NO_PROXY, a name covers its subdomains. */
export function bypassPatterns(entry: string): string[] {
  const host = isIP(entry) === 6 ? `[${entry}]` : entry.replace(/^\*?\./, '');
  return [host, `*.${host}`].filter(isHostPattern);
}

export function isBypassEntry(entry: string): boolean {
  return isAddressRange(entry) || bypassPatterns(entry).length > 0;
}
