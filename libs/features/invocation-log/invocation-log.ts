import { Injectable, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import { type BackgroundTasks, Notifier } from '#base/async';
import { messageOf } from '#base/errors';
import { backgroundTasks, Logger } from '#base/logging';
import { MemoryBudget, type Reservation } from '#base/memory';
import { RowStore, type TableWrite, tableWrite } from '#storage/row-store';
import { DropCounter } from './drop-counter';
import { encodeInvocation } from './encode';
import { type FunctionLifetime, type Invocation, recordedEndOf, sizeOf } from './invocation';
import { SideCounts } from './side-counts';
import { Tallies } from './tallies';
import { INVOCATION_TABLES, invocationsTable, receiptsTable } from './tables';

const FLUSH_MS = 40;
/**
 * Under load a batch goes early, since a large one takes this thread, and then a core, from every call for
 * milliseconds. But each costs a commit, so the busier the process, the larger they are.
 */
const EARLY_FLUSH = { fewest: 80, most: 300, everyMs: 12 };
/** A batch with recordings also costs a blob, which more calls should share. */
const EARLY_FLUSH_RECORDED = 700;
const BATCH_BYTES = 1024 * 1024;
/** Past this, or a quarter of their room, callers wait for a store that is merely slow. */
const SLOW_DOWN_BYTES = 8 * 1024 * 1024;
/** Records' part of the memory that they share with recordings. Past it, new ones are dropped and counted. */
const SHARE = 1 / 2;
/** Counters are not written with each early batch, and still less often when calls are spread over many functions. */
const MANY_COUNTERS = 30;
const MANY_COUNTERS_MS = 100;

interface PendingRecord {
  lifetime: FunctionLifetime;
  invocation: Invocation;
  time: number;
  bytes: number;
}

/** How many records it takes to pass `maxBytes`, or all of them. */
function countToFill(records: PendingRecord[], maxBytes: number): number {
  let total = 0;
  for (const [index, { bytes }] of records.entries()) {
    total += bytes;
    if (total > maxBytes) return index + 1;
  }
  return records.length;
}

/** Writes invocation records in batches, off the request's path. */
@Injectable()
export class InvocationLog implements OnModuleInit, OnApplicationShutdown {
  private readonly drops: DropCounter;
  private readonly background: BackgroundTasks;
  private readonly tallies: Tallies;
  private readonly sideCounts = new SideCounts();
  private readonly held: Reservation;
  private readonly maxBytes: number;
  private readonly slowDownBytes: number;
  private readonly observers: ((lifetime: FunctionLifetime, invocation: Invocation) => void)[] = [];
  private readonly refusalObservers: ((lifetime: FunctionLifetime) => void)[] = [];
  private readonly prerequisites: (() => Promise<void>)[] = [];
  private readonly due = new Notifier();
  private readonly written = new Notifier();
  private readonly entries: PendingRecord[] = [];
  /** Kept until it is stored, so that a retry writes the very same rows. */
  private batch?: { changes: TableWrite[]; entries: PendingRecord[] };
  private talliedAt = 0;
  private appendedCount = 0;
  private writtenCount = 0;
  private awaitedCount = 0;
  private earlyFlushAt = EARLY_FLUSH.most;
  private batchedAt = 0;
  private isFailing = false;

  constructor(
    private readonly records: RowStore,
    private readonly logger: Logger,
    memory: MemoryBudget,
  ) {
    this.background = backgroundTasks(logger);
    this.drops = new DropCounter((dropped) =>
      logger.error({ dropped }, 'Invocation records are being dropped'),
    );
    this.tallies = new Tallies(records);
    this.held = memory.charge('records', 0);
    this.maxBytes = memory.usage('records').limit * SHARE;
    this.slowDownBytes = Math.min(SLOW_DOWN_BYTES, this.maxBytes / 4);
  }

  async onModuleInit(): Promise<void> {
    await this.records.create([...INVOCATION_TABLES, receiptsTable]);
    this.background.repeat('write invocation records', 0, async (signal) => {
      const isUrgent =
        this.buffered >= this.earlyFlushAt ||
        this.held.bytes >= BATCH_BYTES ||
        this.awaitedCount > this.writtenCount;
      if (!isUrgent) await this.due.wait(FLUSH_MS, signal);
      await this.flush();
    });
  }

  async onApplicationShutdown(): Promise<void> {
    await this.background.stop();
    this.drops.flush();
    try {
      while (this.buffered > 0) await this.flush();
      this.tallySideCounts();
      if (this.tallies.waiting > 0) await this.tallies.write([]);
    } catch (error) {
      this.logger.error(
        { records: this.buffered, error: messageOf(error) },
        'Invocation records were lost at shutdown',
      );
    }
  }

  /** Records given up on because the store was down for too long. */
  get dropped(): number {
    return this.drops.total;
  }

  get buffered(): number {
    return this.appendedCount - this.writtenCount;
  }

  /** Hears of every invocation as it ends. */
  observe(observer: (lifetime: FunctionLifetime, invocation: Invocation) => void): void {
    this.observers.push(observer);
  }

  observeInvalidSignatures(observer: (lifetime: FunctionLifetime) => void): void {
    this.refusalObservers.push(observer);
  }

  /** Runs before each batch is written, for whatever must be readable once a record is. */
  writeFirst(prerequisite: () => Promise<void>): void {
    this.prerequisites.push(prerequisite);
  }

  append(lifetime: FunctionLifetime, invocation: Invocation, hasRecording = false): void {
    for (const observer of this.observers) observer(lifetime, invocation);
    if (this.held.bytes > this.maxBytes) return this.drops.add();
    const bytes = sizeOf(invocation);
    this.entries.push({ lifetime, invocation, time: Date.now(), bytes });
    this.held.resize(this.held.bytes + bytes);
    this.appendedCount++;
    if (hasRecording) this.earlyFlushAt = EARLY_FLUSH_RECORDED;
    if (this.buffered === this.earlyFlushAt) this.due.notify();
  }

  /** Counts a webhook that was refused for its signature. It gets no record. */
  countInvalidSignature(target: FunctionLifetime & { version: number }): void {
    for (const observer of this.refusalObservers) observer(target);
    const { id: functionId, version } = target;
    this.sideCounts.add({ figure: 'invalid_signatures', functionId, version, time: Date.now() });
  }

  /** Counts the failures among a delivery's earlier attempts as made good. Call it once, when it has succeeded. */
  async countRecovered(functionId: string, invocationIds: string[]): Promise<void> {
    try {
      for (const id of invocationIds) {
        const attempt = (await this.records.get(invocationsTable, `${functionId}:${id}`))?.value;
        if (!attempt || attempt.status === 'success') continue;
        const [version, time] = [attempt.function_version, recordedEndOf(attempt)];
        this.sideCounts.add({ figure: 'recovered', functionId, version, time });
      }
    } catch (error) {
      this.logger.warn({ error: messageOf(error) }, 'Failed attempts could not be counted as recovered');
    }
  }

  /** Something to wait for, when records come faster than a working store takes them. */
  backPressure(): Promise<unknown> | undefined {
    if (!this.isBehind) return undefined;
    return this.written.until(() => !this.isBehind, 1000);
  }

  /** Writes now. Says whether everything appended so far was stored within `ms`. */
  flushed(ms: number): Promise<boolean> {
    const target = this.appendedCount;
    this.awaitedCount = target;
    this.due.notify();
    return this.written.until(() => this.writtenCount >= target, ms);
  }

  private get isBehind(): boolean {
    return this.held.bytes >= this.slowDownBytes && !this.isFailing;
  }

  private async flush(): Promise<void> {
    if (this.sideCounts.isDue && !this.batch) this.tallySideCounts();
    if (this.buffered === 0 && this.tallies.waiting === 0) return;
    this.batch ??= this.nextBatch();
    try {
      for (const prerequisite of this.prerequisites) await prerequisite();
      await this.write(this.batch.changes);
      this.held.resize(this.batch.entries.reduce((left, { bytes }) => left - bytes, this.held.bytes));
      this.writtenCount += this.batch.entries.length;
      [this.batch, this.isFailing] = [undefined, false];
    } catch (error) {
      this.isFailing = true;
      throw error;
    } finally {
      this.written.notify();
    }
  }

  /** The records come before the counts, so a count never includes one that cannot be read. */
  private async write(changes: TableWrite[]): Promise<void> {
    const now = performance.now();
    const isAwaited = this.awaitedCount > this.writtenCount;
    const interval = this.tallies.waiting > MANY_COUNTERS ? MANY_COUNTERS_MS : FLUSH_MS;
    const canTalliesWait = !isAwaited && now - this.talliedAt < interval;
    if (canTalliesWait) return this.records.write(changes);
    await this.tallies.write(changes);
    this.talliedAt = now;
  }

  private tallySideCounts(): void {
    for (const sideCount of this.sideCounts.take()) this.tallies.addSideCount(sideCount);
  }

  private planEarlyFlush(lastCount: number): void {
    const { fewest, most, everyMs } = EARLY_FLUSH;
    const now = performance.now();
    const expected = Math.round((lastCount * everyMs) / Math.max(1, now - this.batchedAt));
    this.earlyFlushAt = Math.min(most, Math.max(fewest, expected));
    this.batchedAt = now;
  }

  private nextBatch(): { changes: TableWrite[]; entries: PendingRecord[] } {
    const entries = this.entries.splice(0, countToFill(this.entries, BATCH_BYTES));
    this.planEarlyFlush(entries.length);
    const rows = entries.map(({ lifetime, invocation, time }) => {
      // A later success must find this attempt's period from its record alone.
      const mayRecover = invocation.delivery_id && invocation.status !== 'success';
      this.tallies.add(lifetime, invocation, mayRecover ? recordedEndOf(invocation) : time);
      const key = `${invocation.function_id}:${invocation.id}`;
      return { key, revision: '', value: invocation, json: encodeInvocation(invocation) };
    });
    return { entries, changes: [tableWrite(invocationsTable, rows)] };
  }
}
