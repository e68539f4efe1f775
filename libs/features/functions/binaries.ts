import { createHash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { takeTurn } from '#base/async';
import { AnnalError } from '#base/errors';
import { InvalidModuleError, MisbuiltModuleError, Sandbox } from '#sandbox';
import { BlobStore } from '#storage/blobs';
import { type Definition, wasmKey } from './domain/definition';
import { needsBinaryCheck } from './domain/guards';

const HASHED_A_STEP = 256 * 1024;

/** In steps, since WebCrypto would first copy all the bytes, which holds the thread for longer than hashing them. */
export async function hashOf(bytes: Uint8Array): Promise<string> {
  const hash = createHash('sha256');
  for (let at = 0; at < bytes.length; at += HASHED_A_STEP) {
    if (at > 0) await takeTurn();
    hash.update(bytes.subarray(at, at + HASHED_A_STEP));
  }
  return hash.digest('hex');
}

/** WebAssembly binaries, by hash. None is ever deleted, so any version can come back. */
@Injectable()
export class Binaries {
  private readonly loading = new Map<string, Promise<Buffer>>();

  constructor(
    private readonly blobs: BlobStore,
    private readonly sandbox: Sandbox,
  ) {}

  /** Always writes: a copy that can be read may be damaged, or not yet safe from a failover. */
  async store(bytes: Buffer): Promise<void> {
    return this.blobs.put(wasmKey(await hashOf(bytes)), bytes);
  }

  /** Those who ask at the same time share the bytes, so none may change them. */
  load(hash: string): Promise<Buffer> {
    const loading = this.loading.get(hash) ?? this.read(hash).finally(() => this.loading.delete(hash));
    this.loading.set(hash, loading);
    return loading;
  }

  /** Throws INVALID_WASM, with the cause, unless `after` can run. `upload` is its binary, when that is not stored yet. */
  async checkRuns(before: Definition | undefined, after: Definition, upload?: Buffer): Promise<void> {
    if (!needsBinaryCheck(before, after)) return;
    const { entrypoint, max_memory: maxMemory } = after.config;
    try {
      await this.sandbox.check(upload ?? (await this.load(after.wasm_hash)), { entrypoint, maxMemory });
    } catch (error) {
      if (error instanceof MisbuiltModuleError) {
        // What is stored can always be deployed again, so only a new binary or a new entry point is refused.
        const isNew = upload
          ? !(await this.blobs.get(wasmKey(after.wasm_hash)))
          : before?.config.entrypoint !== entrypoint;
        if (!isNew) return;
      }
      throw error instanceof InvalidModuleError ? new AnnalError('INVALID_WASM', error.message) : error;
    }
  }

  private async read(hash: string): Promise<Buffer> {
    const bytes = await this.blobs.get(wasmKey(hash));
    if (bytes && (await hashOf(bytes)) === hash) return bytes;
    const fault = bytes ? 'does not match its hash' : 'is missing';
    throw new AnnalError('MODULE_CORRUPT', `The stored binary ${hash} ${fault}. Deploy the same file again.`);
  }
}
