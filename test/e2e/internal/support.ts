import { plugin } from '../../sandbox/guests';
import type { Answer, Api, Parts } from '../../support/api';

export const INTERNAL = 'http://annal.internal';

const COPY = `
  (func $copy (param $from i64) (param $to i64) (param $length i64) (local $i i64)
    (block $done (loop $next
      (br_if $done (i64.ge_u (local.get $i) (local.get $length)))
      (call $store_u8 (i64.add (local.get $to) (local.get $i)) (call $load_u8 (i64.add (local.get $from) (local.get $i))))
      (local.set $i (i64.add (local.get $i) (i64.const 1)))
      (br $next))))
  (func $slice (param $from i64) (param $length i64) (result i64) (local $to i64)
    (call $copy (local.get $from) (local.tee $to (call $alloc (local.get $length))) (local.get $length))
    (local.get $to))`;

/**
 * Makes the request in its variable ORDER, or else in its input: a line of JSON, and then the body.
 * It prints the status and the headers' length as 8 bytes each, the headers, and the body.
 */
export const relay = () =>
  plugin(
    `(local $order i64) (local $at i64) (local $body i64) (local $headers i64) (local $out i64)
    (local.set $order (call $config_get (call $block 'ORDER')))
    (if (i64.eqz (local.get $order)) (then (local.set $order (call $input_offset))))
    (loop $next
      (local.set $at (i64.add (local.get $at) (i64.const 1)))
      (br_if $next (i32.ne (call $load_u8 (i64.add (local.get $order) (i64.sub (local.get $at) (i64.const 1)))) (i32.const 10))))
    (local.set $body (call $http_request
      (call $slice (local.get $order) (local.get $at))
      (call $slice (i64.add (local.get $order) (local.get $at)) (i64.sub (call $length (local.get $order)) (local.get $at)))))
    (local.set $at (call $length (local.tee $headers (call $http_headers))))
    (local.set $out (call $alloc (i64.add (i64.add (local.get $at) (i64.const 16)) (call $length (local.get $body)))))
    (call $store_u64 (local.get $out) (i64.extend_i32_u (call $http_status_code)))
    (call $store_u64 (i64.add (local.get $out) (i64.const 8)) (local.get $at))
    (call $copy (local.get $headers) (i64.add (local.get $out) (i64.const 16)) (local.get $at))
    (call $copy (local.get $body) (i64.add (i64.add (local.get $out) (i64.const 16)) (local.get $at)) (call $length (local.get $body)))
    (call $reply (local.get $out))`,
    COPY,
  );

/** For `relay`. A body that is not text goes as JSON. */
export function order(method: string, path: string, body: unknown = '', headers: object = {}) {
  const url = /^https?:/i.test(path) ? path : INTERNAL + path;
  return `${JSON.stringify({ method, url, headers })}\n${typeof body === 'string' ? body : JSON.stringify(body)}`;
}

/** What `relay` was answered. */
export function relayed(output: Buffer): Answer {
  const end = 16 + output.readUInt32LE(8);
  const headers = new Headers(JSON.parse(output.toString('utf8', 16, end) || '{}'));
  const bytes = output.subarray(end);
  const text = bytes.toString();
  const body = text && headers.get('content-type')?.includes('json') ? JSON.parse(text) : undefined;
  return { status: output.readUInt32LE(0), headers, bytes, text, body };
}

/** Deploys a `relay`, and gives a way to make requests as that function. */
export async function guestOf(api: Api, config: object = {}, parts: Parts = {}) {
  const name = await api.create(await relay(), { config, ...parts });
  const ask = async (...request: Parameters<typeof order>) => {
    const answer = await api.invoke(name, order(...request));
    if (answer.status !== 200) throw new Error(`The guest failed: ${answer.text}`);
    return { ...relayed(answer.bytes), invocation: answer.headers.get('x-invocation-id') };
  };
  return { name, ask };
}

export const entity = (entity_type: string, data: unknown = {}) => ({ entity_type, name: 'record', data });
export const events = (name: string) => ({ events: [{ name, data: {} }] });
