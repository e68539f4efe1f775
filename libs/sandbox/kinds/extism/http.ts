import { invalidRequest, parseRequest } from '../../guest/request-head';
import { halt, type Host } from '../../host/host';
import { type HttpResponse, MAX_HTTP_BODY_BYTES } from '../../outbound/exchange';

/** Makes the request that a plug-in has described in JSON. Anything but a response ends the call. */
export function request(host: Host, description: Buffer, body: Buffer): HttpResponse {
  if (body.length > MAX_HTTP_BODY_BYTES) {
    throw invalidRequest(`its body is over the limit of ${MAX_HTTP_BODY_BYTES} bytes`);
  }
  const head = parseRequest(description);
  const answer = host.http({ ...head, body: new Uint8Array(body) });
  if ('error' in answer) {
    throw halt('HOST_FUNCTION_ERROR', `The request ${head.method} ${head.url} failed: ${answer.error}.`);
  }
  return answer;
}
