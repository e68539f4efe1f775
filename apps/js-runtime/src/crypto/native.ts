import type { Bytes } from '../host';
import { bytesOf } from '../web/encoding';
import { failure, type Parameters } from './algorithms';
import type { Material } from './key';

/** Mbed TLS. It takes the names of the standard key formats, but means its own by them: see Material. */
export const native = crypto.subtle;

const FORMATS = { secret: 'raw', public: 'spki', private: 'pkcs8' } as const;

export function importNative(
  { type, bytes }: Material,
  parameters: Parameters,
  usages: KeyUsage[],
): Promise<CryptoKey> {
  return native.importKey(FORMATS[type], bytes, parameters, true, usages);
}

export async function exportNative(key: CryptoKey, type: Material['type']): Promise<Bytes> {
  return bytesOf(await native.exportKey(FORMATS[type], key));
}

/** Gives a native failure the name that the standard has for it. */
export function named<Result>(name: string, operation: Promise<Result>): Promise<Result> {
  return operation.catch((error: Error) => {
    throw failure(name, error.message);
  });
}
