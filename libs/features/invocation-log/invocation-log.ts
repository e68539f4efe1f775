import { Injectable, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import { type BackgroundTasks, Notifier } from '#base/async';
import { messageOf } from '#base/errors';
import { backgroundTasks, Logger } from '#base/logging';
import { RowStore, type TableWrite, tableWrite } from '#storage/row-store';
import type { FunctionLifetime, Invocation } from './invocation';
import { ProcessCounters } from './process-counters';
import { INVOCATION_TABLES, invocationsTable } from './tables';

const FLUSH_MS = 40;
/** Under load a batch goes early, since encoding a large one holds up every call for milliseconds. */
const EARLY_FLUSH_RECORDS = 100;
/** A batch with recordings also costs a blob, which more calls should share. */
const EARLY_FLUSH_RECORDED = 700;
const BATCH_BYTES = 1024 * 1024;
/** Past this, callers wait for a store that is merely slow. */
const SLOW_DOWN_BYTES = 8 * 1024 * 1024;
/** Past this, the store is down and new records are dropped and counted. */
const MAX_BYTES = 64 * 1024 * 1024;
const RECORD_BYTES = 400;

interface PendingRecord {
  lifetime: FunctionLifetime;
  invocation: Invocation;
  time: number;
  bytes: number;
}

function sizeOf({ logs, error_message }: Invocation): number {
  let bytes = RECORD_BYTES + (error_message?.length ?? 0);
  for (const { message } of logs) bytes += 40 + message.length;
  return bytes;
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
  /** Records given up on because the store was down for too long. */
  dropped = 0;

  private readonly background: BackgroundTasks;
  private readonly counters = new ProcessCounters();
  private readonly observers: ((lifetime: FunctionLifetime, invocation: Invocation) => void)[] = [];
  private readonly prerequisites: (() => Promise<void>)[] = [];
  private readonly due = new Notifier();
  private readonly written = new Notifier();
  private readonly entries: PendingRecord[] = [];
  /** Kept until it is stored, so that a retry writes the very same rows. */
  private batch?: { changes: TableWrite[]; entries: PendingRecord[] };
  private bytes = 0;
  private appendedCount = 0;
  private writtenCount = 0;
  private awaitedCount = 0;
  private earlyFlushAt = EARLY_FLUSH_RECORDS;
  private isFailing = false;

  constructor(
    private readonly records: RowStore,
    private readonly logger: Logger,
  ) {
    this.background = backgroundTasks(logger);
  }

  async onModuleInit(): Promise<void> {
    await this.records.create(INVOCATION_TABLES);
    this.background.repeat('write invocation records', 0, async (signal) => {
      const isUrgent =
        this.buffered >= this.earlyFlushAt ||
        this.bytes >= BATCH_BYTES ||
        this.awaitedCount > this.writtenCount;
      if (!isUrgent) await this.due.wait(FLUSH_MS, signal);
      await this.flush();
    });
  }

  async onApplicationShutdown(): Promise<void> {
    await this.background.stop();
    try {
      while (this.buffered > 0) await this.flush();
    } catch (error) {
      this.logger.error(
        { records: this.buffered, error: messageOf(error) },
        'Invocation records were lost at shutdown',
      );
    }
  }

  get buffered(): number {
    return this.appendedCount - this.writtenCount;
  }

  /** Hears of every invocation as it ends. */
  observe(observer: (lifetime: FunctionLifetime, invocation: Invocation) => void): void {
    this.observers.push(observer);
  }

  /** Runs before each batch is written, for whatever must be readable once a record is. */
  writeFirst(prerequisite: () => Promise<void>): void {
    this.prerequisites.push(prerequisite);
  }

  append(lifetime: FunctionLifetime, invocation: Invocation, hasRecording = false): void {
    for (const observer of this.observers) observer(lifetime, invocation);
    if (this.bytes > MAX_BYTES) {
      if (this.dropped++ % 10_000 === 0)
        this.logger.error({ dropped: this.dropped }, 'Invocation records are being dropped');
      return;
    }
    const bytes = sizeOf(invocation);
    this.entries.push({ lifetime, invocation, time: Date.now(), bytes });
    this.bytes += bytes;
    this.appendedCount++;
    if (hasRecording) this.earlyFlushAt = EARLY_FLUSH_RECORDED;
    if (this.buffered === this.earlyFlushAt) this.due.notify();
  }

  /** Something to wait for, when records come faster than a working store takes them. */
  backPressure(): Promise<unknown> | undefined {
    if (this.bytes < SLOW_DOWN_BYTES || this.isFailing) return undefined;
    return this.written.until(() => this.bytes < SLOW_DOWN_BYTES || this.isFailing, 1000);
  }

  /** Writes now. Says whether everything appended so far was stored within `ms`. */
  flushed(ms: number): Promise<boolean> {
    const target = this.appendedCount;
    this.awaitedCount = target;
    this.due.notify();
    return this.written.until(() => this.writtenCount >= target, ms);
  }

  private async flush(): Promise<void> {
    if (this.buffered === 0) return;
    this.batch ??= this.nextBatch();
    try {
      for (const prerequisite of this.prerequisites) await prerequisite();
      await this.records.write(this.batch.changes);
      for (const { bytes } of this.batch.entries) this.bytes -= bytes;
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
  private nextBatch(): { changes: TableWrite[]; entries: PendingRecord[] } {
    this.earlyFlushAt = EARLY_FLUSH_RECORDS;
    const entries = this.entries.splice(0, countToFill(this.entries, BATCH_BYTES));
    const rows = entries.map(({ lifetime, invocation, time }) => {
      this.counters.add(lifetime, invocation, time);
      return { key: `${invocation.function_id}:${invocation.id}`, revision: '', value: invocation };
    });
    return { entries, changes: [tableWrite(invocationsTable, rows), ...this.counters.takeChanges()] };
  }
}
