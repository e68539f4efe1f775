import { createHash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { BlobStore } from '#lib/blobs';
import { AnnalError } from '#lib/errors';
import { InvalidModuleError, Sandbox } from '#lib/sandbox';
import type { FunctionConfig } from './domain/config';
import { wasmKey } from './domain/definition';

export function hashOf(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex');
}

/** WebAssembly binaries, by hash. None is ever deleted, so any version can come back. */
@Injectable()
export class Binaries {
  constructor(
    private readonly blobs: BlobStore,
    private readonly sandbox: Sandbox,
  ) {}

  /** Writing over a stored copy is what mends one that was damaged. */
  async store(hash: string, bytes: Buffer): Promise<void> {
    if (!(await this.blobs.get(wasmKey(hash)))?.equals(bytes)) await this.blobs.put(wasmKey(hash), bytes);
  }

  async load(hash: string): Promise<Buffer> {
    const bytes = await this.blobs.get(wasmKey(hash));
    if (bytes && hashOf(bytes) === hash) return bytes;
    const fault = bytes ? 'does not match its hash' : 'is missing';
    throw new AnnalError('MODULE_CORRUPT', `The stored binary ${hash} ${fault}. Deploy the same file again.`);
  }

  /** Throws INVALID_WASM, with the cause, unless the binary can run with this config. */
  async check(bytes: Buffer, { entrypoint, max_memory }: FunctionConfig): Promise<void> {
    try {
      await this.sandbox.check(bytes, { entrypoint, maxMemory: max_memory });
    } catch (error) {
      throw error instanceof InvalidModuleError ? new AnnalError('INVALID_WASM', error.message) : error;
    }
  }
}
