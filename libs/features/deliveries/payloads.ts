import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { DEFAULT_ENVIRONMENT, type ScopedId } from '#base/environments';
import type { GuestRequest } from '#features/invocations';
import { KIB } from '#platform/http';
import { BlobStore } from '#storage/blobs';

const INLINE_BYTES = 16 * KIB;
/** A release from before environments would take any blob under `payload/` that `default` does not name for a stray. */
const BLOB_KEY = /^(?:payload|env-payload\/([^/]+))\/([0-9a-f]{32})-(\d+)-[0-9a-f]+$/;

/** What a delivery gives its function, on every attempt. */
export type Payload = Omit<GuestRequest, 'id' | 'trigger' | 'deliveryId'>;

/** A payload as a delivery's first event holds it: with its body in base64, or the key of a blob. */
export type StoredPayload = Omit<Payload, 'body'> & { base64?: string; blob?: string };

export interface PayloadBlob {
  key: string;
  delivery: ScopedId;
  storedAt: number;
}

@Injectable()
export class Payloads {
  constructor(private readonly blobs: BlobStore) {}

  /** Each blob has a key of its own, so requests that race for one delivery never overwrite each other. */
  async store({ environment_id, id }: ScopedId, { body, ...rest }: Payload): Promise<StoredPayload> {
    if (body.length <= INLINE_BYTES) return { ...rest, base64: Buffer.from(body).toString('base64') };
    const folder = environment_id === DEFAULT_ENVIRONMENT ? 'payload' : `env-payload/${environment_id}`;
    const blob = `${folder}/${id}-${Date.now()}-${randomBytes(6).toString('hex')}`;
    await this.blobs.put(blob, body);
    return { ...rest, blob };
  }

  /** Undefined if its blob is gone. */
  async load({ base64 = '', blob, ...rest }: StoredPayload): Promise<Payload | undefined> {
    const body = blob ? await this.blobs.get(blob) : Buffer.from(base64, 'base64');
    return body && { ...rest, body };
  }

  async remove(blob: string | undefined): Promise<void> {
    if (blob) await this.blobs.remove(blob);
  }

  async *allBlobs(): AsyncIterable<PayloadBlob> {
    for await (const key of this.blobs.keys()) {
      const [, environment_id = DEFAULT_ENVIRONMENT, id, storedAt] = BLOB_KEY.exec(key) ?? [];
      if (id) yield { key, delivery: { environment_id, id }, storedAt: Number(storedAt) };
    }
  }
}
