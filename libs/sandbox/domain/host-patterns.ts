import { isIP } from 'node:net';

interface HostPattern {
  /** As a URL's `hostname` spells it. */
  host: string;
  subdomains: boolean;
  port?: number;
}

const PATTERN =
  /^(\*\.)?(\[[\da-f:.]+\]|[\p{L}\p{M}\p{N}_-]+(?:\.[\p{L}\p{M}\p{N}_-]+)*\.?)(?::(\d{1,5}))?$/iu;

function parse(text: string): HostPattern | undefined {
  const [, wildcard, name, digits] = (text.length <= 300 && PATTERN.exec(text)) || [];
  const url = name && URL.parse(`http://${name}`);
  if (!url) return undefined;
  const host = hostOf(url);
  const port = digits === undefined ? undefined : Number(digits);
  if (port === 0 || (port ?? 0) > 65_535 || (wildcard && isIP(host))) return undefined;
  return { host, subdomains: wildcard !== undefined, port };
}

/** Without the brackets of an IPv6 address or a name's final dot. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|[\].]$/g, '');
}

export function portOf(url: URL): number {
  return Number(url.port || (url.protocol === 'https:' ? 443 : 80));
}

/** Whether the text is `host`, `host:port` or `*.domain` (which may have a port too). */
export function isHostPattern(text: string): boolean {
  return parse(text) !== undefined;
}

export const NOT_ALLOWED = 'is not in config.allowed_hosts';

/** A pattern without a port allows every port. `*.domain` does not allow `domain` itself. */
export function isHostAllowed(url: URL, patterns: readonly string[]): boolean {
  const host = hostOf(url);
  const port = portOf(url);
  return patterns
    .map(parse)
    .some(
      (pattern) =>
        pattern &&
        (pattern.port ?? port) === port &&
        (pattern.subdomains ? host.endsWith(`.${pattern.host}`) : host === pattern.host),
    );
}

export const INTERNAL_HOST = 'annal.internal';

/** Whether Annal answers this URL itself. A function that allows that very name means a server of its own by it. */
export function isInternal(url: URL, patterns: readonly string[]): boolean {
  if (hostOf(url) !== INTERNAL_HOST || !/^https?:$/.test(url.protocol)) return false;
  const exact = patterns.filter((pattern) => !pattern.startsWith('*'));
  return !isHostAllowed(url, exact);
}

/** Whether the text is a CIDR range, such as `10.0.0.0/8` or `fd00::/8`. */
export function isAddressRange(text: string): boolean {
  const [, address = '', bits] = /^([\da-f:.]+)\/(0|[1-9]\d{0,2})$/i.exec(text) ?? [];
  const family = isIP(address);
  return family !== 0 && Number(bits) <= (family === 4 ? 32 : 128);
}
