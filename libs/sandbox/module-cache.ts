import { LRUCache } from 'lru-cache';
import { Semaphore } from '#base/async';
import type { MemoryBudget, Reservation } from '#base/memory';
import type { Compiled } from './binary/compile';
import { Compiler } from './compiler';
import { chooseVictim, type Usage } from './domain/eviction';
import { type Failure, OverloadedError, type Program } from './types';

export const SHUTTING_DOWN = 'The service is shutting down. Try again.';
/** Binaries that are being read or wait for the compiler. More would only hold memory. */
const MAX_LOADS = 4;
/** Of the cache's limit: what it keeps under any pressure, so that one large call does not slow all others. */
const KEPT_SHARE = 1 / 16;
/** Under pressure, a module that has gone unused for this many lookups goes first. */
const STALE_LOOKUPS = 4096;
const MAX_REMEMBERED = 4096;

export function moduleKey({ hash, maxMemory, entrypoint }: Program): string {
  return JSON.stringify([hash, maxMemory, entrypoint]);
}

/** A fuelled module also tracks its writes. */
export type Variant = 'plain' | 'tracked' | 'fuelled';

interface Entry extends Usage {
  key: string;
  compiled: Compiled;
}

/** Compiled modules, which all threads share. A failure to load is never kept. */
export class ModuleCache {
  private readonly compiler = new Compiler();
  private readonly loads = new Semaphore(MAX_LOADS);
  private readonly loading = new Map<string, Promise<Compiled | Failure>>();
  private readonly entries = new Map<string, Entry>();
  /** How many entries have each code hash. The engine keeps equal code once. */
  private readonly sharers = new Map<string, number>();
  private readonly evicted = new LRUCache<string, Pick<Compiled, 'editedFunctions'> & Pick<Usage, 'usedAt'>>({
    max: MAX_REMEMBERED,
  });
  private readonly reservation: Reservation;
  private lookups = 0;
  private isClosed = false;

  constructor(
    private readonly memory: MemoryBudget,
    private readonly onEvict: (compiled: Compiled) => void,
  ) {
    this.reservation = memory.charge('modules', 0);
    memory.onPressure((bytes) => this.giveUp(bytes));
  }

  get(key: string): Compiled | undefined {
    const entry = this.entries.get(key);
    if (entry) entry.usedAt = ++this.lookups;
    return entry?.compiled;
  }

  load(key: string, program: Program, variant: Variant = 'plain'): Promise<Compiled | Failure> {
    let loading = this.loading.get(key);
    if (!loading) {
      loading = this.loads
        .run(() => this.compile(key, program, variant))
        .finally(() => this.loading.delete(key));
      this.loading.set(key, loading);
    }
    return loading;
  }

  /** Evicts modules, to free about this much. */
  giveUp(bytes: number): void {
    const floor = this.memory.usage('modules').limit * KEPT_SHARE;
    const target = Math.max(floor, this.reservation.bytes - bytes);
    while (this.reservation.bytes > target && this.entries.size > 1)
      this.evictFor(this.lookups - STALE_LOOKUPS);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.compiler.close();
    this.entries.clear();
    this.reservation.release();
  }

  private async compile(key: string, program: Program, variant: Variant): Promise<Compiled | Failure> {
    const { hash, entrypoint, maxMemory } = program;
    const bytes = await program.load();
    if (!bytes) return corrupt(`The stored binary ${hash} is missing.`);
    if (this.isClosed) throw new OverloadedError(SHUTTING_DOWN);
    const editedFunctions = this.evicted.get(key)?.editedFunctions;
    const reply = await this.compiler.compile(bytes, {
      hash,
      entrypoint,
      maxMemory,
      tracksWrites: variant !== 'plain',
      countsFuel: variant === 'fuelled',
      editedFunctions,
    });
    if ('invalid' in reply) return { code: 'FUNCTION_ERROR', message: reply.invalid };
    if ('actualHash' in reply) return corrupt(`The stored binary does not match its hash ${hash}.`);
    this.add(key, reply);
    return reply;
  }

  private add(key: string, compiled: Compiled): void {
    const previousUse = this.evicted.get(key)?.usedAt ?? -Infinity;
    const isProven = [...this.entries.values()].some(({ usedAt }) => usedAt < previousUse);
    this.count(compiled, 1);
    while (this.entries.size > 0 && this.isOverfull) this.evictFor(previousUse);
    const time = ++this.lookups;
    this.entries.set(key, { key, compiled, loadedAt: time, usedAt: time, isProven });
  }

  private get isOverfull(): boolean {
    const { held, limit } = this.memory.usage('modules');
    return this.reservation.bytes > limit * KEPT_SHARE && (held > limit || this.memory.free < 0);
  }

  private evictFor(previousUse: number): void {
    const { key, compiled, usedAt } = chooseVictim(this.entries.values(), previousUse) as Entry;
    this.entries.delete(key);
    this.evicted.set(key, { usedAt, editedFunctions: compiled.editedFunctions });
    this.count(compiled, -1);
    compiled.isEvicted = true;
    this.onEvict(compiled);
  }

  private count({ codeHash, codeBytes, dataBytes }: Compiled, change: 1 | -1): void {
    const before = this.sharers.get(codeHash) ?? 0;
    if (before + change === 0) this.sharers.delete(codeHash);
    else this.sharers.set(codeHash, before + change);
    const isOnlySharer = before === 0 || before + change === 0;
    this.reservation.resize(this.reservation.bytes + change * (dataBytes + (isOnlySharer ? codeBytes : 0)));
  }
}

function corrupt(cause: string): Failure {
  return { code: 'MODULE_CORRUPT', message: `${cause} Deploy it again, or restore it from a backup.` };
}
