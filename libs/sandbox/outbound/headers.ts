import { unescape } from 'node:querystring';

/** Names are in lower case. Values have one character for each byte, as they are written to the socket. */
export type HeaderList = [name: string, value: string][];

/** The client frames the request, and `Host` must name the host that was checked. */
const CONNECTION_HEADER = /^(host|connection|content-length|transfer-encoding|keep-alive|upgrade|expect|te)$/;
/** Some APIs, such as GitHub's, refuse a request without a User-Agent. */
const DEFAULTS: HeaderList = [
  ['user-agent', 'Annal'],
  ['accept', '*/*'],
];

export function hasHeader(headers: HeaderList, wanted: string): boolean {
  return headers.some(([name]) => name === wanted);
}

/** The value of an Authorization header for the user and password in a URL, if it has any. */
export function basicCredentials({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  return `Basic ${Buffer.from(unescape(`${username}:${password}`)).toString('base64')}`;
}

/** The headers to send for those that a guest gave. */
export function requestHeaders(given: Record<string, string>, url: URL): HeaderList {
  const headers: HeaderList = Object.entries(given)
    .map(([name, value]): HeaderList[number] => [name.toLowerCase(), Buffer.from(value).toString('latin1')])
    .filter(([name]) => !CONNECTION_HEADER.test(name));
  const credentials = basicCredentials(url);
  const defaults: HeaderList = credentials ? [...DEFAULTS, ['authorization', credentials]] : DEFAULTS;
  return [...headers, ...defaults.filter(([name]) => !hasHeader(headers, name))];
}
