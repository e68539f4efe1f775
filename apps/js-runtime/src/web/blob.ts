import { Blob } from 'formdata-node';
import { bytesOf } from './encoding';

/** The package's Blob lacks `bytes`, and keeps its type's capitals. */
export function completeBlob(): void {
  const original = Object.create(null, Object.getOwnPropertyDescriptors(Blob.prototype)) as Blob;
  Object.defineProperties(Blob.prototype, {
    type: {
      get(this: Blob): string {
        return Reflect.get(original, 'type', this).toLowerCase();
      },
    },
    bytes: {
      writable: true,
      configurable: true,
      value(this: Blob): Promise<Uint8Array> {
        return this.arrayBuffer().then(bytesOf);
      },
    },
  });
}
