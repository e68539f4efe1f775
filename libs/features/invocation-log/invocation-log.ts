import { Injectable, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import { type Background, Wakeup } from '#base/async';
import { messageOf } from '#base/errors';
import { loggedBackground, Logger } from '#base/logging';
import { type Change, change, RowStore } from '#storage/row-store';
import type { Invocation, Lifetime } from './invocation';
import { Tallies } from './process-counters';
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

interface Entry {
  lifetime: Lifetime;
  invocation: Invocation;
  time: number;
  bytes: number;
}

function sizeOf({ logs, error_message }: Invocation): number {
  let bytes = RECORD_BYTES + (error_message?.length ?? 0);
  for (const { message } of logs) bytes += 40 + message.length;
  return bytes;
}

/** Writes invocation records in batches, off the request's path. */
@Injectable()
export class InvocationLog implements OnModuleInit, OnApplicationShutdown {
  /** Records given up on because the store was down for too long. */
  dropped = 0;

  private readonly background: Background;
  private readonly tallies = new Tallies();
  private readonly observers: ((lifetime: Lifetime, invocation: Invocation) => void)[] = [];
  private readonly prerequisites: (() => Promise<void>)[] = [];
  private readonly due = new Wakeup();
  private readonly written = new Wakeup();
  private readonly entries: Entry[] = [];
  /** Kept until it is stored, so that a retry writes the very same rows. */
  private batch?: { changes: Change[]; entries: Entry[] };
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
    this.background = loggedBackground(logger);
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
  observe(observer: (lifetime: Lifetime, invocation: Invocation) => void): void {
    this.observers.push(observer);
  }

  /** Runs before each batch is written, for whatever must be readable once a record is. */
  writeFirst(prerequisite: () => Promise<void>): void {
    this.prerequisites.push(prerequisite);
  }

  append(lifetime: Lifetime, invocation: Invocation, hasRecording = false): void {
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
  private nextBatch(): { changes: Change[]; entries: Entry[] } {
    this.earlyFlushAt = EARLY_FLUSH_RECORDS;
    let room = BATCH_BYTES;
    const over = this.entries.findIndex(({ bytes }) => (room -= bytes) < 0);
    const entries = this.entries.splice(0, over < 0 ? this.entries.length : over + 1);
    const rows = entries.map(({ lifetime, invocation, time }) => {
      this.tallies.add(lifetime, invocation, time);
      return { key: `${invocation.function_id}:${invocation.id}`, revision: '', value: invocation };
    });
    return { entries, changes: [change(invocationsTable, rows), ...this.tallies.takeChanges()] };
  }
}
