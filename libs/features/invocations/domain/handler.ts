import { environmentPath } from '#base/environments';
import type { RequestHead } from '#sandbox/domain';
import {
  addReplyHeader,
  checkedStatus,
  type FunctionName,
  type GuestReply,
  type GuestRequest,
  MalformedOutputError,
} from './exchange';

const MAX_HEAD_BYTES = 64 * 1024;
/** Anything else in a Host header could change the URL's path. */
const HOST = /^[\w.-]+(:\d{1,5})?$|^\[[\da-f:.]+\](:\d{1,5})?$/i;

/** The URL's path is the sub-path, so that an app's routes work unchanged. X-Forwarded-Prefix has the rest. */
export function requestHeadOf({ environment_id, name }: FunctionName, request: GuestRequest): string {
  const { trigger, method = 'POST', subPath, query, baseUrl, headers } = request;
  const base = baseUrl === undefined ? undefined : new URL(baseUrl);
  const origin = base?.origin ?? `http://${HOST.test(headers.host ?? '') ? headers.host : 'localhost'}`;
  const url = `${origin}${subPath || '/'}${query ? `?${query}` : ''}`;
  const route = trigger === 'webhook' ? 'webhook' : 'invoke';
  const prefix = `${base?.pathname.replace(/\/$/, '') ?? ''}${environmentPath(environment_id)}/functions/v1/${route}/${name}`;
  const hasAddress = trigger === 'http' || trigger === 'webhook';
  const head: RequestHead = [
    trigger,
    method,
    url,
    hasAddress ? { ...headers, 'x-forwarded-prefix': prefix } : headers,
  ];
  return JSON.stringify(head);
}

/** The status, a line for each header, a blank line, and the body. */
export function parseHandlerReply(output: Buffer): GuestReply {
  const end = output.subarray(0, MAX_HEAD_BYTES).indexOf('\n\n');
  if (end < 0) throw new MalformedOutputError('its headers may be at most 64 KiB');
  const [status, ...lines] = output.toString('latin1', 0, end).split('\n');
  const reply: GuestReply = {
    status: checkedStatus(Number(status)),
    headers: [],
    body: output.subarray(end + 2),
  };
  for (const line of lines) {
    const colon = line.indexOf(':');
    addReplyHeader(reply, line.slice(0, colon), line.slice(colon + 1));
  }
  return reply;
}
