import type { Bytes } from '../host';
import { bytesOf, decode, encode } from '../web/encoding';
import { curveOf, failure, familyOf, HASHES, hashOf, nameIn, normalise, type Parameters } from './algorithms';
import { readKey, writeKey } from './formats';
import { bytesOfKey, createKey, CryptoKey, type KeyType, usable, usagesFor } from './key';
import { exportNative, importNative, named, native } from './native';
import { withShortTag } from './short-tags';

type NativeKey = Awaited<ReturnType<typeof importNative>>;

/** Runs a native operation with the key, imported for these very parameters. */
async function withKey<Result>(
  key: CryptoKey,
  parameters: Parameters,
  usage: KeyUsage,
  run: (native: NativeKey, all: Parameters) => Promise<Result>,
): Promise<Result> {
  const isHashOwn = familyOf(parameters) === 'hmac' || familyOf(parameters) === 'rsa';
  const all = {
    ...parameters,
    namedCurve: key.algorithm.namedCurve,
    hash: isHashOwn ? key.algorithm.hash : parameters.hash,
  };
  if (all.name === 'RSA-PSS' && all.saltLength !== hashOf(all).bytes)
    throw failure('NotSupportedError', "RSA-PSS's saltLength must be the length of its hash.");
  return named(
    'OperationError',
    importNative({ type: key.type, bytes: bytesOfKey(key) }, all, [usage]).then((imported) =>
      run(imported, all),
    ),
  );
}

function transform(
  operation: 'sign' | 'encrypt' | 'decrypt',
  algorithm: unknown,
  key: unknown,
  data: unknown,
  usage: string = operation,
): Promise<ArrayBuffer> {
  const parameters = normalise(algorithm);
  const bytes = bytesOf(data).slice();
  const own = usable(key, parameters, usage);
  const run = (step: typeof operation, input: Bytes): Promise<ArrayBuffer> =>
    withKey(own, parameters, step, (imported, all) => native[step](all, imported, input));
  const { name, tagLength = 128 } = parameters;
  if (name !== 'AES-GCM' || tagLength === 128) return run(operation, bytes);
  return withShortTag(operation, tagLength, bytes, (input) => run('encrypt', input));
}

async function derive(
  algorithm: unknown,
  baseKey: unknown,
  length: number | null | undefined,
  usage: string,
): Promise<ArrayBuffer> {
  const parameters = normalise(algorithm);
  const key = usable(baseKey, parameters, usage);
  if (parameters.name !== 'ECDH')
    return withKey(key, parameters, 'deriveBits', (imported, all) =>
      native.deriveBits(all, imported, length ?? 0),
    );
  const other = usable(parameters.public, parameters);
  const peer = await importNative({ type: other.type, bytes: bytesOfKey(other) }, other.algorithm, []);
  const bits = length ?? 8 * curveOf(key.algorithm).bytes;
  return withKey(key, parameters, 'deriveBits', (imported, all) =>
    native.deriveBits({ ...all, public: peer }, imported, bits),
  );
}

/** In bits. Undefined where the algorithm does not say. */
function secretLength(parameters: Parameters): number | undefined {
  return parameters.length ?? (parameters.name === 'HMAC' ? 8 * hashOf(parameters).blockBytes : undefined);
}

export class SubtleCrypto {
  async digest(algorithm: unknown, data: unknown): Promise<ArrayBuffer> {
    return await native.digest(nameIn(HASHES, algorithm), bytesOf(data));
  }

  async importKey(
    format: string,
    data: unknown,
    algorithm: unknown,
    extractable: boolean,
    usages: string[],
  ): Promise<CryptoKey> {
    const parameters = normalise(algorithm);
    const material = readKey(format, data, parameters);
    const key = createKey(material, parameters, extractable, usages);
    if (material.type !== 'secret') await named('DataError', importNative(material, parameters, []));
    return key;
  }

  async exportKey(format: string, key: unknown): Promise<ArrayBuffer | JsonWebKey> {
    if (!(key instanceof CryptoKey)) throw new TypeError('Expected a CryptoKey.');
    if (!key.extractable) throw failure('InvalidAccessError', 'The key is not extractable.');
    const written = await writeKey(format, key);
    return written instanceof Uint8Array ? written.buffer : written;
  }

  async generateKey(
    algorithm: unknown,
    extractable: boolean,
    usages: string[],
  ): Promise<CryptoKey | { publicKey: CryptoKey; privateKey: CryptoKey }> {
    const parameters = normalise(algorithm);
    const family = familyOf(parameters);
    if (family === 'password')
      throw failure('NotSupportedError', `${parameters.name} keys cannot be generated.`);
    if (family === 'hmac' || family === 'aes') {
      const bytes = crypto.getRandomValues(new Uint8Array((secretLength(parameters) ?? 0) / 8));
      return createKey({ type: 'secret', bytes }, parameters, extractable, usages);
    }
    const pair = await named(
      'OperationError',
      native.generateKey(parameters as EcKeyGenParams, true, ['sign']),
    );
    const keyOf = async (type: KeyType, isExtractable: boolean): Promise<CryptoKey> =>
      createKey(
        { type, bytes: await exportNative(pair.privateKey, type) },
        parameters,
        isExtractable,
        usagesFor(type, usages),
      );
    return { publicKey: await keyOf('public', true), privateKey: await keyOf('private', extractable) };
  }

  async sign(algorithm: unknown, key: unknown, data: unknown): Promise<ArrayBuffer> {
    return await transform('sign', algorithm, key, data);
  }

  async verify(algorithm: unknown, key: unknown, signature: unknown, data: unknown): Promise<boolean> {
    const parameters = normalise(algorithm);
    const [signed, bytes] = [bytesOf(signature).slice(), bytesOf(data).slice()];
    return await withKey(usable(key, parameters, 'verify'), parameters, 'verify', (imported, all) =>
      native.verify(all, imported, signed, bytes),
    );
  }

  async encrypt(algorithm: unknown, key: unknown, data: unknown): Promise<ArrayBuffer> {
    return await transform('encrypt', algorithm, key, data);
  }

  async decrypt(algorithm: unknown, key: unknown, data: unknown): Promise<ArrayBuffer> {
    return await transform('decrypt', algorithm, key, data);
  }

  deriveBits(algorithm: unknown, key: unknown, length?: number | null): Promise<ArrayBuffer> {
    return derive(algorithm, key, length, 'deriveBits');
  }

  async deriveKey(
    algorithm: unknown,
    key: unknown,
    derived: unknown,
    extractable: boolean,
    usages: string[],
  ): Promise<CryptoKey> {
    const bits = await derive(algorithm, key, secretLength(normalise(derived)), 'deriveKey');
    return this.importKey('raw', bits, derived, extractable, usages);
  }

  async wrapKey(
    format: string,
    key: unknown,
    wrappingKey: unknown,
    algorithm: unknown,
  ): Promise<ArrayBuffer> {
    const exported = await this.exportKey(format, key);
    return transform(
      'encrypt',
      algorithm,
      wrappingKey,
      format === 'jwk' ? encode(JSON.stringify(exported)) : exported,
      'wrapKey',
    );
  }

  async unwrapKey(
    format: string,
    wrapped: unknown,
    unwrappingKey: unknown,
    algorithm: unknown,
    keyAlgorithm: unknown,
    extractable: boolean,
    usages: string[],
  ): Promise<CryptoKey> {
    const bytes = bytesOf(await transform('decrypt', algorithm, unwrappingKey, wrapped, 'unwrapKey'));
    return this.importKey(
      format,
      format === 'jwk' ? JSON.parse(decode(bytes)) : bytes,
      keyAlgorithm,
      extractable,
      usages,
    );
  }
}
