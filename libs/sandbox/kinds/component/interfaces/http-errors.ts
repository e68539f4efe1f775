import { NOT_ALLOWED } from '../../../domain/host-patterns';
import type { Variant } from '../abi/types';

const FIELD_SIZE = 'record{field-name: option<string>, field-size: option<u32>}';

/** wasi:http's `error-code`, which is the same in 0.2 and 0.3. */
export const ERROR_CODE = `variant{${[
  'DNS-timeout',
  'DNS-error: record{rcode: option<string>, info-code: option<u16>}',
  'destination-not-found, destination-unavailable, destination-IP-prohibited, destination-IP-unroutable',
  'connection-refused, connection-terminated, connection-timeout',
  'connection-read-timeout, connection-write-timeout, connection-limit-reached',
  'TLS-protocol-error, TLS-certificate-error',
  'TLS-alert-received: record{alert-id: option<u8>, alert-message: option<string>}',
  'HTTP-request-denied, HTTP-request-length-required, HTTP-request-body-size: option<u64>',
  'HTTP-request-method-invalid, HTTP-request-URI-invalid, HTTP-request-URI-too-long',
  `HTTP-request-header-section-size: option<u32>, HTTP-request-header-size: option<${FIELD_SIZE}>`,
  `HTTP-request-trailer-section-size: option<u32>, HTTP-request-trailer-size: ${FIELD_SIZE}`,
  'HTTP-response-incomplete',
  `HTTP-response-header-section-size: option<u32>, HTTP-response-header-size: ${FIELD_SIZE}`,
  'HTTP-response-body-size: option<u64>',
  `HTTP-response-trailer-section-size: option<u32>, HTTP-response-trailer-size: ${FIELD_SIZE}`,
  'HTTP-response-transfer-coding: option<string>, HTTP-response-content-coding: option<string>',
  'HTTP-response-timeout, HTTP-upgrade-failed, HTTP-protocol-error',
  'loop-detected, configuration-error, internal-error: option<string>',
].join(', ')}}`;

export const TIMED_OUT = 'the server did not answer in time';

/** By words of the cause, since that is all that a trace keeps. The first match wins. */
const CODES: [string, Variant][] = [
  [NOT_ALLOWED, { tag: 'HTTP-request-denied' }],
  ['ANNAL_OUTBOUND_ALLOWED_RANGES', { tag: 'destination-IP-prohibited' }],
  ['DNS', { tag: 'DNS-error', value: [undefined, undefined] }],
  ['connection was refused', { tag: 'connection-refused' }],
  ['connection timed out', { tag: 'connection-timeout' }],
  [TIMED_OUT, { tag: 'connection-read-timeout' }],
  ['no route', { tag: 'destination-IP-unroutable' }],
  ['TLS certificate', { tag: 'TLS-certificate-error' }],
  ['TLS', { tag: 'TLS-protocol-error' }],
  ['closed the connection', { tag: 'connection-terminated' }],
  ['not a valid http or https URL', { tag: 'HTTP-request-URI-invalid' }],
  ['not valid HTTP', { tag: 'HTTP-protocol-error' }],
  ['headers are over the limit', { tag: 'HTTP-response-header-section-size' }],
  ['response is over the limit', { tag: 'HTTP-response-body-size' }],
];

export function errorCodeFor(cause: string): Variant {
  return CODES.find(([words]) => cause.includes(words))?.[1] ?? { tag: 'internal-error', value: cause };
}

export function describeError({ tag, value }: Variant): string {
  return typeof value === 'string' ? `${tag}: ${value}` : tag;
}
