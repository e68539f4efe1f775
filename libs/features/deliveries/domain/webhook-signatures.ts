import { createHmac, timingSafeEqual } from 'node:crypto';
import { AnnalError } from '#base/errors';
import type { WebhookTrigger } from '#features/functions/domain';

const TOLERANCE_S = 300;

type Headers = Record<string, string>;

/** What a request claims, in its scheme's terms. */
interface SignedParts {
  signatures: string[];
  /** What is signed ahead of the body. */
  preamble?: string;
  /** Seconds since 1970, in the schemes that sign a time. */
  timestamp?: string;
}

interface Scheme {
  /** The headers that may carry the signature. */
  headers: string[];
  encoding: 'hex' | 'base64';
  key?(secret: string): Buffer;
  parse(value: string, headers: Headers): SignedParts;
  messageId?(headers: Headers, body: Buffer): unknown;
}

function valuesAfter(prefix: string, parts: string[]): string[] {
  return parts.flatMap((part) => (part.trim().startsWith(prefix) ? [part.trim().slice(prefix.length)] : []));
}

/** The top-level fields of a body that is a JSON object, else none. */
export function fieldsOf(body: Buffer): Record<string, unknown> {
  try {
    return Object(JSON.parse(body.toString())) as Record<string, unknown>;
  } catch {
    return {};
  }
}

const standardHeader = (headers: Headers, name: string): string =>
  headers[`webhook-${name}`] ?? headers[`svix-${name}`] ?? '';

const SCHEMES: Record<WebhookTrigger['scheme'], Scheme> = {
  hmac: {
    // GitHub also sends the last, but with SHA-1. Bitbucket and Jira send only that one, with SHA-256.
    headers: ['x-webhook-signature', 'x-hub-signature-256', 'x-hub-signature'],
    encoding: 'hex',
    parse: (value) => ({ signatures: valuesAfter('sha256=', [value]) }),
    messageId: (headers) =>
      headers['x-github-delivery'] ?? headers['x-request-uuid'] ?? headers['x-atlassian-webhook-identifier'],
  },
  stripe: {
    headers: ['stripe-signature'],
    encoding: 'hex',
    parse(value) {
      const [timestamp = ''] = valuesAfter('t=', value.split(','));
      return { signatures: valuesAfter('v1=', value.split(',')), preamble: `${timestamp}.`, timestamp };
    },
    messageId: (_, body) => fieldsOf(body).id,
  },
  standard: {
    headers: ['webhook-signature', 'svix-signature'],
    encoding: 'base64',
    key: (secret) => Buffer.from(secret.slice(secret.indexOf('_') + 1), 'base64'),
    parse(value, headers) {
      const timestamp = standardHeader(headers, 'timestamp');
      const preamble = `${standardHeader(headers, 'id')}.${timestamp}.`;
      return { signatures: valuesAfter('v1,', value.split(' ')), preamble, timestamp };
    },
    messageId: (headers) => standardHeader(headers, 'id'),
  },
  shopify: {
    headers: ['x-shopify-hmac-sha256'],
    encoding: 'base64',
    parse: (value) => ({ signatures: [value] }),
    messageId: (headers) => headers['x-shopify-webhook-id'],
  },
  slack: {
    headers: ['x-slack-signature'],
    encoding: 'hex',
    parse(value, { 'x-slack-request-timestamp': timestamp = '' }) {
      return { signatures: valuesAfter('v0=', [value]), preamble: `v0:${timestamp}:`, timestamp };
    },
    messageId: (_, body) => fieldsOf(body).event_id,
  },
};

const SIGNATURE_HEADERS = Object.values(SCHEMES).flatMap(({ headers }) => headers);

function refused(cause: string): AnnalError {
  return new AnnalError('INVALID_SIGNATURE', cause);
}

export function isSame(expected: string, given: string): boolean {
  const [left, right] = [Buffer.from(expected), Buffer.from(given)];
  return left.length === right.length && timingSafeEqual(left, right);
}

/** The value of the header that carries the scheme's signature. */
export function requireSignature({ scheme }: Pick<WebhookTrigger, 'scheme'>, headers: Headers): string {
  const names = SCHEMES[scheme].headers;
  const value = names.map((name) => headers[name]).find(Boolean);
  if (!value) throw refused(`The ${scheme} scheme needs the header ${names.join(' or ')}`);
  return value;
}

/** Throws unless the request is signed with this plain secret, and recent. Gives the sender's id for the message. */
export function verifyWebhook(
  { scheme: name, secret }: WebhookTrigger,
  headers: Headers,
  body: Buffer,
  now: number,
): string | undefined {
  const scheme = SCHEMES[name];
  const value = requireSignature({ scheme: name }, headers);
  const keyOf = (text: string): Buffer => scheme.key?.(text) ?? Buffer.from(text);
  // Anyone could sign with an empty key.
  if (keyOf(secret).length === 0)
    throw refused(`The function's secret is not base64, as the ${name} scheme needs`);

  const { signatures, preamble = '', timestamp } = scheme.parse(value, headers);
  const isSignedWith = (text: string): boolean => {
    const expected = createHmac('sha256', keyOf(text)).update(preamble).update(body).digest(scheme.encoding);
    return signatures.some((given) =>
      isSame(expected, scheme.encoding === 'hex' ? given.toLowerCase() : given),
    );
  };
  if (!isSignedWith(secret)) {
    // Only a sender who has the secret learns of the white space.
    throw refused(
      secret !== secret.trim() && isSignedWith(secret.trim())
        ? "The function's secret has white space at its start or end, and the sender's has none. Set it again without."
        : 'The signature does not match. Check the secret, and sign the very bytes that are sent.',
    );
  }
  if (timestamp !== undefined && !(Math.abs(now / 1000 - Number(timestamp)) <= TOLERANCE_S))
    throw refused(`The signature's timestamp is more than ${TOLERANCE_S} s from this server's clock`);
  const id = scheme.messageId?.(headers, body);
  return typeof id === 'string' && id !== '' ? id : undefined;
}

/** A stored signature would let its reader send the message again, or guess the secret offline. */
export function withoutSignatures(headers: Headers): Headers {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !SIGNATURE_HEADERS.includes(name)));
}
