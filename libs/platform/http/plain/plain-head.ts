export const MAX_HEAD_BYTES = 8 * 1024;

const HEAD =
  /^(GET|POST|PUT|PATCH|DELETE) (\/[\w.~%!$&'()*+,;=:@/?-]*) HTTP\/1\.1\r\n((?:[\w-]+: [\x20-\x7e]*\r\n)+)\r\n$/;
const LENGTH = /^(?:0|[1-9]\d{0,5})$/;
/** These change how a request is framed or answered, or Node gives them another shape. */
const SPECIAL = new Set(['transfer-encoding', 'expect', 'upgrade', 'proxy-connection', 'set-cookie']);

export interface PlainHead {
  method: string;
  url: string;
  headers: Record<string, string>;
  bodyLength: number;
}

/**
 * Recognises the head of a request that can be read in only one way: HTTP/1.1, kept alive, in printable ASCII, with no
 * header twice and no framing but a Content-Length. It refuses nothing. What it does not recognise is Node's to judge.
 */
export function readPlainHead(text: string): PlainHead | undefined {
  const [, method, url, lines] = HEAD.exec(text) ?? [];
  if (!method || !url || !lines) return undefined;
  const headers: Record<string, string> = {};
  for (let at = 0; at < lines.length;) {
    const colon = lines.indexOf(':', at);
    const end = lines.indexOf('\r', colon);
    const name = lines.slice(at, colon).toLowerCase();
    if (name in headers || SPECIAL.has(name)) return undefined;
    headers[name] = lines.slice(colon + 2, end).trim();
    at = end + 2;
  }
  const { host, connection = 'keep-alive', 'content-length': length = '0' } = headers;
  if (!host || connection.toLowerCase() !== 'keep-alive' || !LENGTH.test(length)) return undefined;
  return { method, url, headers, bodyLength: Number(length) };
}
