import { availableParallelism } from 'node:os';
import { Injectable } from '@nestjs/common';
import { Semaphore, takeTurn } from '#base/async';
import { AnnalError } from '#base/errors';
import { WorkThreads } from '#base/threads';
import { type Definition, FunctionHistory, type FunctionState, maskableSecretsOf } from '#features/functions';
import { CallRunner, Runnable, sandboxRefusal } from '#features/invocations';
import { PageMemory, type ProgressListener } from '#platform/http';
import { Settings } from '#platform/settings';
import { Sandbox } from '#sandbox';
import { BlobStore } from '#storage/blobs';
import { bytesToCompare, type CompareOptions, compareTask } from './domain/comparison';
import type { Replayable } from './domain/recording';
import { ReportBuilder, type WrittenResult } from './domain/report-builder';
import { type RecordingPack, RecordingStore } from './recording/recording-store';

export const DEFAULT_LAST = 100;

/** Which recordings to replay, and how to judge them. */
export interface ReplayOptions {
  last?: number;
  invocation_ids?: string[];
  /** Whether requests that differ change an outcome. */
  effects?: boolean;
}

/** The recordings to replay, by pack, newest first. */
export interface ReplayPlan {
  current: FunctionState;
  packs: { pack: RecordingPack; ids: string[] }[];
  missing: string[];
  effects: boolean;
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
    private readonly runner: CallRunner,
    private readonly threads: WorkThreads,
    private readonly pages: PageMemory,
    private readonly blobs: BlobStore,
    private readonly sandbox: Sandbox,
    { maxThreads }: Settings,
  ) {
    // All replays together get half the cores at most, and the rest stay free for live calls.
    this.concurrency = Math.max(1, Math.floor(Math.min(availableParallelism(), maxThreads / 2) / 2));
    this.semaphore = new Semaphore(this.concurrency);
  }

  /** Throws NO_RECORDINGS if the selection finds none. */
  async plan(
    current: FunctionState,
    { invocation_ids, last, effects = false }: ReplayOptions,
  ): Promise<ReplayPlan> {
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
    return { current, packs, missing: room > 0 ? [...(wanted ?? [])] : [], effects };
  }

  async replay(plan: ReplayPlan, target: ReplayTarget, listener: ProgressListener): Promise<ReportBuilder> {
    const admission = await this.pages.admit('a replay');
    try {
      return await this.replayAll(plan, target, listener);
    } finally {
      admission.release();
    }
  }

  private async replayAll(
    { current, packs, missing, effects }: ReplayPlan,
    { definition, wasm }: ReplayTarget,
    listener: ProgressListener,
  ): Promise<ReportBuilder> {
    const runnable = await Runnable.load({ ...current, ...definition }, this.blobs, this.sandbox, {
      queue: 'replay',
      maxConcurrency: this.concurrency,
      ...(wasm && { load: () => Promise.resolve(wasm) }),
    });
    const secretsFor = await this.secrets(current, definition);
    const total = packs.reduce((sum, { ids }) => sum + ids.length, 0);
    const builder = new ReportBuilder();
    for (const id of missing) builder.skip(id, 'it has no recording');

    let done = 0;
    for (const { pack, ids } of packs) {
      await takeTurn();
      const recordings = new Map((await this.store.load(pack)).map((recording) => [recording.id, recording]));
      for (const id of ids) {
        listener.progress(done++, total);
        const recording = recordings.get(id) ?? { id, reason: 'newer recordings took its place' };
        if ('reason' in recording) builder.skip(id, recording.reason);
        else {
          const secrets = await secretsFor(recording.version);
          builder.add(await this.run(runnable, recording, { secrets, effects }, listener.signal));
        }
      }
    }
    if (builder.replayed === 0) throw noRecordings(current.name, ` (${builder.skipped.at(-1)?.reason})`);
    listener.progress(total, total);
    return builder;
  }

  private async run(
    runnable: Runnable,
    { id, version, request, result: recorded, trace }: Replayable,
    options: CompareOptions,
    signal: AbortSignal,
  ): Promise<WrittenResult> {
    const call = { ...runnable.callFor(request, version), replay: trace, signal };
    const { callResult, result: replayed } = await this.semaphore
      .run(() => this.runner.run(runnable, request, call))
      .catch((error: unknown) => {
        throw sandboxRefusal(error);
      });
    if (replayed.failure?.code === 'OVERLOADED') throw new AnnalError('OVERLOADED', replayed.failure.message);
    const divergences = callResult.divergences ?? [];
    const compared = { id, version, input: Buffer.from(request.body), recorded, replayed, divergences };
    return this.threads.run(compareTask, bytesToCompare(compared, options.secrets), compared, options);
  }

  /** A recording may hold the secrets of the version that made it, which may since have been replaced. */
  private async secrets(
    current: FunctionState,
    target: Definition,
  ): Promise<(recordedVersion: number) => Promise<string[]>> {
    const known = [await this.history.openInTurns(current), target].flatMap(maskableSecretsOf);
    let last = { version: current.version, secrets: known };
    return async (version) => {
      if (version !== last.version) {
        const recorded = await this.history.openInTurns((await this.history.at(current, version)).snapshot);
        last = { version, secrets: [...known, ...maskableSecretsOf(recorded)] };
      }
      return last.secrets;
    };
  }
}
