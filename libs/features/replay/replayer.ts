import { availableParallelism } from 'node:os';
import { Injectable } from '@nestjs/common';
import { Semaphore } from '#base/async';
import { AnnalError } from '#base/errors';
import { type Definition, FunctionHistory, type FunctionState, maskableSecretsOf } from '#features/functions';
import { Runnable, sandboxRefusal } from '#features/invocations';
import type { ProgressListener } from '#platform/http';
import { Settings } from '#platform/settings';
import { Sandbox } from '#sandbox';
import { BlobStore } from '#storage/blobs';
import type { Replayable } from './domain/recording';
import { type ReplayResult, type Report, Reporter, reportOf } from './domain/report';
import { type RecordingPack, RecordingStore } from './recording/recording-store';

export const DEFAULT_LAST = 100;

export interface RecordingSelection {
  last?: number;
  invocation_ids?: string[];
}

/** The recordings to replay, by pack, newest first. */
export interface ReplayPlan {
  current: FunctionState;
  packs: { pack: RecordingPack; ids: string[] }[];
  missing: string[];
}

/** What to run the recordings against. */
export interface ReplayTarget {
  /** With open secrets. */
  definition: Definition;
  /** Given when the binary is not in the store. */
  wasm?: Buffer;
}

export function noRecordings(name: string, detail = ''): AnnalError {
  return new AnnalError(
    'NO_RECORDINGS',
    `"${name}" has no recording to replay${detail}. Set config.record to true, and let it take some traffic.`,
  );
}

/** Runs recordings in the sandbox, where they reach nothing outside and leave no trace. */
@Injectable()
export class Replayer {
  private readonly concurrency: number;
  private readonly semaphore: Semaphore;

  constructor(
    private readonly store: RecordingStore,
    private readonly history: FunctionHistory,
    private readonly sandbox: Sandbox,
    private readonly blobs: BlobStore,
    { maxThreads }: Settings,
  ) {
    // All replays together get half the cores at most, and the rest stay free for live calls.
    this.concurrency = Math.max(1, Math.floor(Math.min(availableParallelism(), maxThreads / 2) / 2));
    this.semaphore = new Semaphore(this.concurrency);
  }

  /** Throws NO_RECORDINGS if the selection finds none. */
  async plan(current: FunctionState, { invocation_ids, last }: RecordingSelection): Promise<ReplayPlan> {
    const wanted = invocation_ids && new Set(invocation_ids);
    let room = last ?? wanted?.size ?? DEFAULT_LAST;
    const packs: ReplayPlan['packs'] = [];
    for await (const { pack, kept } of this.store.packsOf(current)) {
      const ids = kept.filter((id) => !wanted || wanted.delete(id)).slice(0, room);
      if (ids.length > 0) packs.push({ pack, ids });
      room -= ids.length;
      if (room === 0) break;
    }
    if (packs.length === 0) throw noRecordings(current.name, wanted ? ' among those invocations' : '');
    return { current, packs, missing: room > 0 ? [...(wanted ?? [])] : [] };
  }

  async replay(
    { current, packs, missing }: ReplayPlan,
    { definition, wasm }: ReplayTarget,
    listener: ProgressListener,
  ): Promise<Report> {
    const runnable = new Runnable({ ...current, ...definition }, this.blobs, {
      queue: 'replay',
      maxConcurrency: this.concurrency,
      ...(wasm && { load: () => Promise.resolve(wasm) }),
    });
    const reporterFor = this.reporters(current, definition);
    const total = packs.reduce((sum, { ids }) => sum + ids.length, 0);
    const results: ReplayResult[] = [];
    const skipped = missing.map((invocation_id) => ({ invocation_id, reason: 'it has no recording' }));

    for (const { pack, ids } of packs) {
      const recordings = new Map((await this.store.load(pack)).map((recording) => [recording.id, recording]));
      for (const id of ids) {
        listener.progress(results.length + skipped.length - missing.length, total);
        const recording = recordings.get(id) ?? { id, reason: 'newer recordings took its place' };
        if ('reason' in recording) skipped.push({ invocation_id: id, reason: recording.reason });
        else
          results.push(
            await this.run(runnable, recording, await reporterFor(recording.version), listener.signal),
          );
      }
    }
    if (results.length === 0) throw noRecordings(current.name, ` (${skipped.at(-1)?.reason})`);
    listener.progress(total, total);
    return reportOf(results, skipped);
  }

  private async run(
    runnable: Runnable,
    recording: Replayable,
    reporter: Reporter,
    signal: AbortSignal,
  ): Promise<ReplayResult> {
    const call = {
      ...runnable.callFor(recording.request, recording.version),
      replay: recording.trace,
      signal,
    };
    const callResult = await this.semaphore
      .run(() => this.sandbox.run(runnable.program, call))
      .catch((error: unknown) => {
        throw sandboxRefusal(error);
      });
    return reporter.result(recording, runnable.resultOf(callResult), callResult.divergences ?? []);
  }

  /** A recording may hold the secrets of the version that made it, which may since have been replaced. */
  private reporters(
    current: FunctionState,
    target: Definition,
  ): (recordedVersion: number) => Promise<Reporter> {
    const known = [this.history.open(current), target].flatMap(maskableSecretsOf);
    const byVersion = new Map<number, Reporter>();
    return async (version) => {
      const reporter =
        byVersion.get(version) ??
        new Reporter([
          ...known,
          ...maskableSecretsOf(this.history.open((await this.history.at(current.id, version)).snapshot)),
        ]);
      byVersion.set(version, reporter);
      return reporter;
    };
  }
}
