import { Injectable, type OnApplicationBootstrap, type OnModuleDestroy } from '@nestjs/common';
import type { BackgroundTasks } from '#base/async';
import { codeOf, messageOf } from '#base/errors';
import { backgroundTasks, Logger } from '#base/logging';
import { MemoryBudget, type Reservation } from '#base/memory';
import { DropCounter, type FunctionLifetime, InvocationLog } from '#features/invocation-log';
import { hasCredentials, Invoker } from '#features/invocations';
import { Settings } from '#platform/settings';
import { type Recording, type Replayable, sizeOf } from '../domain/recording';
import { RecordingStore } from './recording-store';

const PACK_BYTES = 2 * 1024 * 1024;
/** Parts of the memory that is shared with invocation records: for whole recordings, and with the notes left for others. */
const WHOLE_SHARE = 3 / 8;
const SHARE = 1 / 2;
/** Saving a pack takes several copies of it, so only this much is saved at once. */
const SAVING_BYTES = 8 * 1024 * 1024;
const SAVING_PACKS = 100;
const PRUNE_MS = 1000;
const EXPIRE_MS = 60_000;

interface Batch {
  lifetime: FunctionLifetime;
  recordings: Recording[];
  bytes: number;
}

/** Splits batches into runs that may be saved side by side. */
function* runsOf(batches: Batch[]): Generator<Batch[]> {
  let run: Batch[] = [];
  let bytes = 0;
  for (const batch of batches) {
    run.push(batch);
    bytes += batch.bytes;
    if (bytes < SAVING_BYTES && run.length < SAVING_PACKS) continue;
    yield run;
    run = [];
    bytes = 0;
  }
  yield run;
}

/** Gathers recordings into packs, which are stored just before their invocations' records. */
@Injectable()
export class RecordingWriter implements OnApplicationBootstrap, OnModuleDestroy {
  private readonly behind: DropCounter;
  private readonly background: BackgroundTasks;
  /** The pack that each function is filling. */
  private readonly open = new Map<string, Batch>();
  private readonly waiting = new Set<Batch>();
  private readonly grown = new Map<string, FunctionLifetime>();
  private readonly held: Reservation;
  private readonly room: number;
  private tooLarge = 0;
  private failed = 0;
  private withCredentials = 0;

  constructor(
    private readonly store: RecordingStore,
    private readonly invoker: Invoker,
    private readonly log: InvocationLog,
    private readonly settings: Settings,
    private readonly logger: Logger,
    private readonly memory: MemoryBudget,
  ) {
    this.background = backgroundTasks(logger);
    this.behind = new DropCounter((dropped) => logger.warn({ dropped }, 'Recordings are being dropped'));
    this.held = memory.charge('records', 0);
    this.room = memory.usage('records').limit;
  }

  /** Calls of recorded functions that cannot be replayed, by the cause. */
  get dropped(): Record<string, number> {
    return {
      too_large: this.tooLarge,
      store_behind: this.behind.total,
      store_error: this.failed,
      credentials: this.withCredentials,
    };
  }

  onApplicationBootstrap(): void {
    this.invoker.recordTo((state, request, result, trace) => {
      const { id } = request;
      if (hasCredentials(request)) this.dropWithCredentials(state, id);
      else if (trace instanceof Uint8Array)
        this.record(state, { id, version: state.version, request, result, trace });
      else if (trace) this.dropTooLarge(state, id, 'what the host answered was too large to keep');
      else this.note(state, id, 'the guest did not run');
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
    this.behind.flush();
    return this.background.stop();
  }

  private record(lifetime: FunctionLifetime, recording: Replayable): void {
    const bytes = sizeOf(recording);
    if (bytes > this.settings.maxRecordingBytes)
      return this.dropTooLarge(lifetime, recording.id, 'it was too large to keep');
    // The last one may go past the share, so that a small budget does not rule out large recordings.
    if (this.held.bytes <= this.room * WHOLE_SHARE) return this.add(lifetime, recording, bytes);
    this.behind.add();
    this.note(lifetime, recording.id, 'the store was too far behind');
  }

  private dropTooLarge(lifetime: FunctionLifetime, id: string, reason: string): void {
    this.tooLarge++;
    this.note(lifetime, id, reason);
  }

  /** None of the call is kept, since its reply and its requests may repeat them. */
  private dropWithCredentials(lifetime: FunctionLifetime, id: string): void {
    this.withCredentials++;
    this.note(lifetime, id, 'it had a Cookie or Authorization header, and those are never recorded');
  }

  /** Keeps the reason in place of a recording, for replays to show, while there is room even for that. */
  private note(lifetime: FunctionLifetime, id: string, reason: string): void {
    const note = { id, reason };
    if (this.held.bytes <= this.room * SHARE) this.add(lifetime, note, sizeOf(note));
  }

  private add(lifetime: FunctionLifetime, recording: Recording, bytes: number): void {
    const { maxRecordings, maxRecordingBytes } = this.settings;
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
    this.held.resize(this.held.bytes + bytes);
  }

  private async flush(): Promise<void> {
    this.open.clear();
    for (const run of runsOf([...this.waiting])) {
      const saves = await Promise.allSettled(run.map((batch) => this.save(batch)));
      for (const save of saves) if (save.status === 'rejected') throw save.reason;
    }
  }

  private async save(batch: Batch): Promise<void> {
    const copies = this.memory.charge('records', 2 * batch.bytes);
    try {
      await this.store.save(batch.lifetime, batch.recordings);
      this.grown.set(batch.lifetime.id, batch.lifetime);
    } catch (error) {
      // An outage passes, so the pack waits. Any other fault would hold the invocation log up for good.
      if (codeOf(error) === 'STORE_UNAVAILABLE') throw error;
      this.failed += batch.recordings.filter((recording) => !('reason' in recording)).length;
      this.logger.error(
        {
          function: batch.lifetime.name,
          environment_id: batch.lifetime.environment_id,
          error: messageOf(error),
        },
        'Recordings could not be stored',
      );
    } finally {
      copies.release();
    }
    this.waiting.delete(batch);
    this.held.resize(this.held.bytes - batch.bytes);
  }

  private async prune(): Promise<void> {
    for (const [id, lifetime] of [...this.grown]) {
      this.grown.delete(id);
      await this.store.prune(lifetime);
    }
  }
}
