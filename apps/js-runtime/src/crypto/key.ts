import type { Bytes } from '../host';
import { ALGORITHMS, curveOf, failure, familyOf, hashOf, type Parameters } from './algorithms';
import { malformed, members, withoutLeadingZeros } from './der';

export type KeyType = 'secret' | 'public' | 'private';

/** A key as the native library takes it: a secret's bytes, RSA in PKCS #1, an EC point, or an EC scalar. */
export interface Material {
  type: KeyType;
  bytes: Bytes;
}

const PUBLIC_USAGES = ['verify', 'encrypt', 'wrapKey'];
const OWN = {};

export let bytesOfKey: (key: CryptoKey) => Bytes;

/** The native keys report little of their algorithm, and are tied to one hash. This one is imported for each operation. */
export class CryptoKey {
  readonly type: KeyType;
  readonly #bytes: Bytes;

  static {
    bytesOfKey = (key): Bytes => key.#bytes;
  }

  constructor(
    token: object,
    material: Material,
    readonly algorithm: Readonly<Parameters>,
    readonly extractable: boolean,
    readonly usages: readonly string[],
  ) {
    if (token !== OWN) throw new TypeError('Illegal constructor');
    this.type = material.type;
    this.#bytes = material.bytes;
    Object.freeze(this);
  }
}

/** Of the usages that were asked for, those that this type of key can have. */
export function usagesFor(type: KeyType, usages: string[]): string[] {
  return usages.filter((usage) => type === 'secret' || PUBLIC_USAGES.includes(usage) === (type === 'public'));
}

export function createKey(
  material: Material,
  parameters: Parameters,
  extractable: boolean,
  usages: string[],
): CryptoKey {
  const allowed = usagesFor(material.type, ALGORITHMS[parameters.name]?.usages ?? []);
  if (usages.some((usage) => !allowed.includes(usage)) || (usages.length === 0 && material.type !== 'public'))
    throw failure(
      'SyntaxError',
      `A ${material.type} ${parameters.name} key's usages must be among: ${allowed.join(', ')}.`,
    );
  return new CryptoKey(
    OWN,
    material,
    Object.freeze(algorithmOf(material, parameters)),
    extractable,
    Object.freeze([...new Set(usages)]),
  );
}

function algorithmOf({ type, bytes }: Material, parameters: Parameters): Parameters {
  const { name, hash, namedCurve } = parameters;
  const length = bytes.length * 8;
  switch (familyOf(parameters)) {
    case 'hmac':
      hashOf(parameters);
      if (length === 0) throw failure('DataError', 'An HMAC key cannot be empty.');
      return { name, hash, length };
    case 'aes':
      if (![128, 192, 256].includes(length))
        throw failure('DataError', 'An AES key must have 128, 192 or 256 bits.');
      return { name, length };
    case 'ec':
      curveOf(parameters);
      return { name, namedCurve };
    case 'rsa': {
      hashOf(parameters);
      const [modulus, exponent] = members(bytes)
        .slice(type === 'private' ? 1 : 0)
        .map(withoutLeadingZeros);
      if (!modulus || !exponent) throw malformed();
      const modulusLength = 8 * modulus.length - (Math.clz32(modulus[0] ?? 0) - 24);
      return { name, modulusLength, publicExponent: exponent.slice(), hash };
    }
    case 'password':
      return { name };
  }
}

/** Throws unless `key` is a key for this algorithm and usage. */
export function usable(key: unknown, { name }: Parameters, usage?: string): CryptoKey {
  if (!(key instanceof CryptoKey)) throw new TypeError('Expected a CryptoKey.');
  if (key.algorithm.name !== name)
    throw failure('InvalidAccessError', `The key is for ${key.algorithm.name}, not ${name}.`);
  if (usage && !key.usages.includes(usage))
    throw failure('InvalidAccessError', `The key's usages do not include "${usage}".`);
  return key;
}
