import type { Bytes } from '../host';

/** Every parameter that any algorithm takes. */
export interface Parameters {
  name: string;
  hash?: { name: string };
  namedCurve?: string;
  length?: number;
  modulusLength?: number;
  publicExponent?: Bytes;
  saltLength?: number;
  tagLength?: number;
  public?: unknown;
}

const SIGNING = ['sign', 'verify'];
const ENCRYPTING = ['encrypt', 'decrypt', 'wrapKey', 'unwrapKey'];
const DERIVING = ['deriveKey', 'deriveBits'];

export type Family = 'hmac' | 'aes' | 'rsa' | 'ec' | 'password';

export const ALGORITHMS: Record<string, { family: Family; usages: string[] }> = {
  HMAC: { family: 'hmac', usages: SIGNING },
  'AES-GCM': { family: 'aes', usages: ENCRYPTING },
  'AES-CBC': { family: 'aes', usages: ENCRYPTING },
  'AES-CTR': { family: 'aes', usages: ENCRYPTING },
  'RSASSA-PKCS1-v1_5': { family: 'rsa', usages: SIGNING },
  'RSA-PSS': { family: 'rsa', usages: SIGNING },
  'RSA-OAEP': { family: 'rsa', usages: ENCRYPTING },
  ECDSA: { family: 'ec', usages: SIGNING },
  ECDH: { family: 'ec', usages: DERIVING },
  HKDF: { family: 'password', usages: DERIVING },
  PBKDF2: { family: 'password', usages: DERIVING },
};

export const HASHES: Record<string, { bytes: number; blockBytes: number }> = {
  'SHA-1': { bytes: 20, blockBytes: 64 },
  'SHA-256': { bytes: 32, blockBytes: 64 },
  'SHA-384': { bytes: 48, blockBytes: 128 },
  'SHA-512': { bytes: 64, blockBytes: 128 },
};

/** `oid` is in hex. */
export const CURVES: Record<string, { bytes: number; oid: string }> = {
  'P-256': { bytes: 32, oid: '2a8648ce3d030107' },
  'P-384': { bytes: 48, oid: '2b81040022' },
  'P-521': { bytes: 66, oid: '2b81040023' },
};

export const failure = (name: string, message: string): DOMException => new DOMException(message, name);

/** The name as it is spelt in `known`. */
export function nameIn(known: object, given: unknown): string {
  const name = String(typeof given === 'object' && given !== null ? Reflect.get(given, 'name') : given);
  if (Object.hasOwn(known, name)) return name;
  const names = Object.keys(known);
  const found = names.find((candidate) => candidate.toUpperCase() === name.toUpperCase());
  if (!found)
    throw failure('NotSupportedError', `"${name}" is not supported. Use one of ${names.join(', ')}.`);
  return found;
}

export function normalise(algorithm: unknown): Parameters {
  const parameters: Parameters = {
    ...(typeof algorithm === 'object' && algorithm),
    name: nameIn(ALGORITHMS, algorithm),
  };
  if (parameters.hash !== undefined) parameters.hash = { name: nameIn(HASHES, parameters.hash) };
  if (parameters.namedCurve !== undefined) parameters.namedCurve = nameIn(CURVES, parameters.namedCurve);
  return parameters;
}

export const familyOf = ({ name }: Parameters): Family => ALGORITHMS[name]?.family as Family;

export function hashOf({ name, hash }: Parameters): { bytes: number; blockBytes: number } {
  const sizes = HASHES[hash?.name ?? ''];
  if (!sizes) throw new TypeError(`${name} needs a hash.`);
  return sizes;
}

export function curveOf({ name, namedCurve }: Parameters): { bytes: number; oid: string } {
  const curve = CURVES[namedCurve ?? ''];
  if (!curve) throw new TypeError(`${name} needs a namedCurve.`);
  return curve;
}
