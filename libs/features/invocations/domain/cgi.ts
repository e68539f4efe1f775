import { environmentPath } from '#base/environments';
import {
  addReplyHeader,
  checkedStatus,
  decodePath,
  type FunctionName,
  type GuestReply,
  type GuestRequest,
  hasHeader,
  headerText,
  MalformedOutputError,
} from './exchange';

const MAX_HEAD_BYTES = 64 * 1024;
const SPACE = ' \t\r\v\f';

/** Behind a proxy the Host header may name Annal and not the site, and Go's net/http/cgi builds its URL from these. */
function proxiedVariables({ protocol, host }: URL): Record<string, string> {
  return { HTTP_HOST: host, ...(protocol === 'https:' && { HTTPS: 'on' }) };
}

/** The variables that a WAGI program expects, as names and values in turn. */
export function cgiVariables({ environment_id, name }: FunctionName, request: GuestRequest): string[] {
  const { method = 'POST', subPath = '', query = '', headers, body, remoteAddress = '', baseUrl } = request;
  const base = baseUrl === undefined ? undefined : new URL(baseUrl);
  const script = `${base?.pathname.replace(/\/$/, '') ?? ''}${environmentPath(environment_id)}/functions/v1/invoke/${name}`;
  const [scheme, host] = base ? [base.protocol, base.host] : ['http:', headers.host ?? 'localhost'];
  const [, serverName = '', port = scheme === 'https:' ? '443' : '80'] =
    /^(.*?)(?::(\d+))?$/.exec(host) ?? [];
  return Object.entries({
    GATEWAY_INTERFACE: 'CGI/1.1',
    SERVER_PROTOCOL: 'HTTP/1.1',
    SERVER_NAME: serverName,
    SERVER_PORT: port,
    REMOTE_ADDR: remoteAddress,
    REQUEST_METHOD: method,
    SCRIPT_NAME: script,
    PATH_INFO: decodePath(subPath),
    QUERY_STRING: query,
    CONTENT_LENGTH: String(body.length),
    CONTENT_TYPE: headers['content-type'] ?? '',
    // Go's net/http/cgi builds the request's URL from this one.
    REQUEST_URI: script + subPath + (query && `?${query}`),
    X_RAW_PATH_INFO: subPath,
    X_MATCHED_ROUTE: `${script}/...`,
    X_FULL_URL: `${scheme}//${host}${script}${subPath}${query && `?${query}`}`,
    ...(base && proxiedVariables(base)),
  }).flat();
}

/** `trim` would also take the byte A0, with which a character such as `à` ends in UTF-8. */
function trimBytes(bytes: string): string {
  let [start, end] = [0, bytes.length];
  while (start < end && SPACE.includes(bytes.charAt(start))) start++;
  while (end > start && SPACE.includes(bytes.charAt(end - 1))) end--;
  return bytes.slice(start, end);
}

/** Headers, a blank line, and the body. A header's bytes are passed on whatever their encoding. */
export function parseCgiReply(output: Buffer): GuestReply {
  const blank = /(?:^|\r?\n)\r?\n/.exec(output.toString('latin1', 0, MAX_HEAD_BYTES));
  if (!blank) throw new MalformedOutputError('it must begin with CGI headers and a blank line');

  const reply: GuestReply = {
    status: 200,
    headers: [],
    body: output.subarray(blank.index + blank[0].length),
  };
  let status: number | undefined;
  const lines = blank.index === 0 ? [] : output.toString('latin1', 0, blank.index).split(/\r?\n/);
  for (const [index, line] of lines.entries()) {
    const colon = line.indexOf(':');
    if (colon < 1)
      throw new MalformedOutputError(`line ${index + 1} is not a header such as "Content-Type: text/plain"`);
    // Trimming the name as text also drops a byte-order mark.
    const [name, value] = [headerText(line.slice(0, colon)).trim(), trimBytes(line.slice(colon + 1))];
    if (name.toLowerCase() === 'status') status = checkedStatus(Number(value.split(' ')[0]));
    else addReplyHeader(reply, name, value);
  }
  reply.status = status ?? (hasHeader(reply.headers, 'location') ? 302 : 200);
  return reply;
}
