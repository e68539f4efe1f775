import { LRUCache } from 'lru-cache';
import type { Compiled } from './binary/compile';
import { Compiler } from './compiler';
import { type Failure, OverloadedError, type Program } from './types';

export const SHUTTING_DOWN = 'The service is shutting down. Try again.';
const MAX_BYTES = 384 * 1024 * 1024;

/** The engine keeps the binary, and machine code for the functions that run. Even the smallest module takes some pages. */
const footprint = ({ size }: Compiled): number => 2 * size + 64 * 1024;

export function moduleKey({ hash, maxMemory, entrypoint }: Program): string {
  return JSON.stringify([hash, maxMemory, entrypoint]);
}

/** Compiled modules, which all threads share. A failure to load is never kept. */
export class ModuleCache {
  private readonly compiler = new Compiler();
  private readonly loading = new Map<string, Promise<Compiled | Failure>>();
  private isClosed = false;
  private readonly modules: LRUCache<string, Compiled>;

  constructor(onEvict: (compiled: Compiled) => void) {
    this.modules = new LRUCache({ maxSize: MAX_BYTES, sizeCalculation: footprint, dispose: onEvict });
  }

  get(key: string): Compiled | undefined {
    return this.modules.get(key);
  }

  load(key: string, program: Program, tracksWrites = false): Promise<Compiled | Failure> {
    let loading = this.loading.get(key);
    if (!loading) {
      loading = this.compile(key, program, tracksWrites).finally(() => this.loading.delete(key));
      this.loading.set(key, loading);
    }
    return loading;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.compiler.close();
    this.modules.clear();
  }

  private async compile(key: string, program: Program, tracksWrites: boolean): Promise<Compiled | Failure> {
    const { hash, entrypoint, maxMemory } = program;
    const bytes = await program.load();
    if (!bytes) return corrupt(`The stored binary ${hash} is missing.`);
    if (this.isClosed) throw new OverloadedError(SHUTTING_DOWN);
    const reply = await this.compiler.compile(bytes, { hash, entrypoint, maxMemory, tracksWrites });
    if ('invalid' in reply) return { code: 'FUNCTION_ERROR', message: reply.invalid };
    if ('actualHash' in reply) return corrupt(`The stored binary does not match its hash ${hash}.`);
    this.modules.set(key, reply);
    return reply;
  }
}

function corrupt(cause: string): Failure {
  return { code: 'MODULE_CORRUPT', message: `${cause} Deploy it again, or restore it from a backup.` };
}
