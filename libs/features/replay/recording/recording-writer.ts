import { Injectable, type OnApplicationBootstrap, type OnModuleDestroy } from '@nestjs/common';
import type { BackgroundTasks } from '#base/async';
import { codeOf, messageOf } from '#base/errors';
import { backgroundTasks, Logger } from '#base/logging';
import { type FunctionLifetime, InvocationLog } from '#features/invocation-log';
import { Invoker } from '#features/invocations';
import { Settings } from '#platform/settings';
import { type Recording, sizeOf } from '../domain/recording';
import { RecordingStore } from './recording-store';

const PACK_BYTES = 2 * 1024 * 1024;
/** What all functions together may hold in memory while the store is slow or down. */
const MAX_WAITING_BYTES = 128 * 1024 * 1024;
const PRUNE_MS = 1000;
const EXPIRE_MS = 60_000;

interface Batch {
  lifetime: FunctionLifetime;
  recordings: Recording[];
  bytes: number;
}

/** Gathers recordings into packs, which are stored just before their invocations' records. */
@Injectable()
export class RecordingWriter implements OnApplicationBootstrap, OnModuleDestroy {
  private readonly background: BackgroundTasks;
  /** The pack that each function is filling. */
  private readonly open = new Map<string, Batch>();
  private readonly waiting = new Set<Batch>();
  private readonly grown = new Map<string, FunctionLifetime>();
  private waitingBytes = 0;

  constructor(
    private readonly store: RecordingStore,
    private readonly invoker: Invoker,
    private readonly log: InvocationLog,
    private readonly settings: Settings,
    private readonly logger: Logger,
  ) {
    this.background = backgroundTasks(logger);
  }

  onApplicationBootstrap(): void {
    this.invoker.recordTo((state, request, result, trace) => {
      const { id } = request;
      if (trace instanceof Uint8Array)
        return this.add(state, { id, version: state.version, request, result, trace });
      this.add(state, {
        id,
        reason: trace ? 'what the host answered was too large to keep' : 'the guest did not run',
      });
    });
    this.log.writeFirst(() => this.flush());
    this.background.repeat('prune recordings', PRUNE_MS, () => this.prune());
    this.background.repeat(
      'expire recordings',
      Math.min(EXPIRE_MS, this.settings.recordingRetentionMs / 2),
      (signal) => this.store.expire(signal),
    );
  }

  onModuleDestroy(): Promise<void> {
    return this.background.stop();
  }

  private add(lifetime: FunctionLifetime, recording: Recording): void {
    const { maxRecordings, maxRecordingBytes } = this.settings;
    const bytes = sizeOf(recording);
    if (!('reason' in recording)) {
      if (bytes > maxRecordingBytes)
        return this.add(lifetime, { id: recording.id, reason: 'it was too large to keep' });
      if (this.waitingBytes + bytes > MAX_WAITING_BYTES / 2)
        return this.add(lifetime, { id: recording.id, reason: 'the store was too far behind' });
    } else if (this.waitingBytes > MAX_WAITING_BYTES) return;

    let batch = this.open.get(lifetime.id);
    // Packs are pruned whole, so each is kept small beside the bounds.
    const isFull =
      batch &&
      (batch.recordings.length >= maxRecordings ||
        batch.bytes + bytes > Math.min(PACK_BYTES, maxRecordingBytes / 4));
    if (!batch || isFull || batch.lifetime.created_version !== lifetime.created_version) {
      batch = { lifetime, recordings: [], bytes: 0 };
      this.open.set(lifetime.id, batch);
      this.waiting.add(batch);
    }
    batch.recordings.push(recording);
    batch.bytes += bytes;
    this.waitingBytes += bytes;
  }

  private async flush(): Promise<void> {
    this.open.clear();
    const saves = await Promise.allSettled([...this.waiting].map((batch) => this.save(batch)));
    for (const save of saves) if (save.status === 'rejected') throw save.reason;
  }

  private async save(batch: Batch): Promise<void> {
    try {
      await this.store.save(batch.lifetime, batch.recordings);
      this.grown.set(batch.lifetime.id, batch.lifetime);
    } catch (error) {
      // An outage passes, so the pack waits. Any other fault would hold the invocation log up for good.
      if (codeOf(error) === 'STORE_UNAVAILABLE') throw error;
      this.logger.error(
        { function: batch.lifetime.name, error: messageOf(error) },
        'Recordings could not be stored',
      );
    }
    this.waiting.delete(batch);
    this.waitingBytes -= batch.bytes;
  }

  private async prune(): Promise<void> {
    for (const [id, lifetime] of [...this.grown]) {
      this.grown.delete(id);
      await this.store.prune(lifetime);
    }
  }
}
