import type { Bytes } from '../host';
import { bytesOf, concat } from '../web/encoding';
import { curveOf, failure, familyOf, type Parameters } from './algorithms';
import { integer, malformed, members, Tag, value, withoutLeadingZeros } from './der';
import { bytesOfKey, type CryptoKey, type Material } from './key';
import { exportNative, importNative } from './native';

// Between the standard formats of a key and the native library's.

const RSA_OID = '2a864886f70d010101';
const EC_OID = '2a8648ce3d0201';
const RSA_FIELDS = ['n', 'e', 'd', 'p', 'q', 'dp', 'dq', 'qi'] as const;
const KEY_TYPES = { hmac: 'oct', aes: 'oct', password: 'oct', rsa: 'RSA', ec: 'EC' };
const JWK_PREFIXES: Record<string, string> = {
  HMAC: 'HS',
  'RSASSA-PKCS1-v1_5': 'RS',
  'RSA-PSS': 'PS',
  'RSA-OAEP': 'RSA-OAEP-',
};
/** An EC point begins with this when it has both coordinates. */
const UNCOMPRESSED = Uint8Array.of(4);
const [ZERO, ONE] = [Uint8Array.of(0), Uint8Array.of(1)];

const toText = (bytes: Bytes): string => bytes.toBase64({ alphabet: 'base64url', omitPadding: true });

function fromText(text: unknown): Bytes {
  if (typeof text !== 'string' || !/^[\w-]*=*$/.test(text)) throw malformed();
  return Uint8Array.fromBase64(text, { alphabet: 'base64url' });
}

/** The content of an AlgorithmIdentifier. */
function identifierOf(parameters: Parameters): Bytes {
  const oid = (hex: string): Bytes => value(Tag.oid, Uint8Array.fromHex(hex));
  return concat(
    familyOf(parameters) === 'rsa'
      ? [oid(RSA_OID), value(Tag.null)]
      : [oid(EC_OID), oid(curveOf(parameters).oid)],
  );
}

const unsupported = (format: string, { name }: Parameters): DOMException =>
  failure('NotSupportedError', `This ${name} key cannot be in the format "${format}".`);

export function readKey(format: string, data: unknown, parameters: Parameters): Material {
  const family = familyOf(parameters);
  if (format === 'jwk' && family !== 'password') return readJwk(data as JsonWebKey, parameters);
  const bytes = bytesOf(data).slice();
  if (format === 'raw' && family !== 'rsa') return { type: family === 'ec' ? 'public' : 'secret', bytes };
  if ((family !== 'rsa' && family !== 'ec') || (format !== 'spki' && format !== 'pkcs8'))
    throw unsupported(format, parameters);
  const [identifier, key] = members(bytes).slice(format === 'spki' ? 0 : 1);
  if (!key || identifier?.toHex() !== identifierOf(parameters).toHex()) throw malformed();
  // A bit string begins with its count of unused bits.
  if (format === 'spki') return { type: 'public', bytes: key.subarray(1) };
  return { type: 'private', bytes: family === 'rsa' ? key : (members(key)[1] ?? key) };
}

function readJwk(jwk: JsonWebKey, parameters: Parameters): Material {
  const family = familyOf(parameters);
  if (jwk.kty !== KEY_TYPES[family] || (family === 'ec' && jwk.crv !== parameters.namedCurve))
    throw malformed();
  if (jwk.kty === 'oct') return { type: 'secret', bytes: fromText(jwk.k) };
  const type = jwk.d === undefined ? 'public' : 'private';
  if (family === 'ec')
    return {
      type,
      bytes: type === 'private' ? fromText(jwk.d) : concat([UNCOMPRESSED, fromText(jwk.x), fromText(jwk.y)]),
    };
  const numbers = RSA_FIELDS.slice(0, type === 'public' ? 2 : undefined).map((field) => fromText(jwk[field]));
  return {
    type,
    bytes: value(Tag.sequence, ...(type === 'public' ? numbers : [ZERO, ...numbers]).map(integer)),
  };
}

export async function writeKey(format: string, key: CryptoKey): Promise<Bytes | JsonWebKey> {
  const { type, algorithm } = key;
  const bytes = bytesOfKey(key);
  const isEc = familyOf(algorithm) === 'ec';
  if (format === 'jwk') return { ...(await jwkFields(key)), key_ops: [...key.usages], ext: true };
  if (format === 'raw' && (type === 'secret' || (isEc && type === 'public'))) return bytes.slice();
  if (format !== { secret: '', public: 'spki', private: 'pkcs8' }[type]) throw unsupported(format, algorithm);
  const identifier = value(Tag.sequence, identifierOf(algorithm));
  if (type === 'public') return value(Tag.sequence, identifier, value(Tag.bits, ZERO, bytes));
  const point = isEc && value(Tag.second, value(Tag.bits, ZERO, await pointOf(key)));
  const inner = point ? value(Tag.sequence, integer(ONE), value(Tag.octets, bytes), point) : bytes;
  return value(Tag.sequence, integer(ZERO), identifier, value(Tag.octets, inner));
}

async function pointOf(key: CryptoKey): Promise<Bytes> {
  const bytes = bytesOfKey(key);
  return key.type === 'public'
    ? bytes
    : exportNative(await importNative({ type: key.type, bytes }, key.algorithm, []), 'public');
}

async function jwkFields(key: CryptoKey): Promise<JsonWebKey> {
  const { type, algorithm } = key;
  const { name, hash, length, namedCurve: crv } = algorithm;
  const bytes = bytesOfKey(key);
  const kty = KEY_TYPES[familyOf(algorithm)];
  const alg = hash
    ? `${JWK_PREFIXES[name]}${hash.name.slice(4)}`.replace(/-1$/, '')
    : `A${length}${name.slice(4)}`;
  if (type === 'secret') return { kty, k: toText(bytes), alg };
  if (!crv) {
    const numbers = members(bytes).slice(type === 'private' ? 1 : 0);
    return {
      kty,
      alg,
      ...Object.fromEntries(
        numbers.map((number, index) => [String(RSA_FIELDS[index]), toText(withoutLeadingZeros(number))]),
      ),
    };
  }
  const point = await pointOf(key);
  const middle = 1 + curveOf(algorithm).bytes;
  return {
    kty,
    crv,
    x: toText(point.subarray(1, middle)),
    y: toText(point.subarray(middle)),
    ...(type === 'private' && { d: toText(bytes) }),
  };
}
