import { type BeforeApplicationShutdown, Injectable } from '@nestjs/common';
import { Notifier } from '#base/async';
import { affinityOf, FunctionHistory, type FunctionState } from '#features/functions';
import {
  type Invocation,
  InvocationLog,
  type InvocationStatus,
  RolloutCounts,
} from '#features/invocation-log';
import { type Call, type CallResult, type InternalHost, Sandbox } from '#sandbox';
import { BlobStore } from '#storage/blobs';
import { CallRunner } from './call-runner';
import { CredentialMasking } from './credential-masking';
import { hasCredentials } from './domain/credentials';
import type { GuestRequest } from './domain/exchange';
import type { InvocationResult } from './domain/result';
import { Runnable, sandboxRefusal } from './runnable';

/** Twice the longest time-out: a call may wait that long, and then run that long. */
const LONGEST_CALL_MS = 600_000;

function statusOf({ failure }: InvocationResult): InvocationStatus {
  if (!failure) return 'success';
  return failure.code === 'TIMEOUT' ? 'timeout' : 'error';
}

/** Takes a finished call of a function that has `config.record`. */
export type Recorder = (
  state: FunctionState,
  request: GuestRequest,
  result: InvocationResult,
  trace: CallResult['trace'],
) => void;

/** Gives one call its way to annal.internal. */
export type InternalHosts = (state: FunctionState, request: GuestRequest) => InternalHost;

/** Runs a function in the sandbox and logs the invocation, whatever triggered it. */
@Injectable()
export class Invoker implements BeforeApplicationShutdown {
  private readonly runnables = new WeakMap<FunctionState, Runnable>();
  private readonly idle = new Notifier();
  private recorder?: Recorder;
  private internalHosts?: InternalHosts;
  private running = 0;
  private clock = { ms: 0, text: '' };

  constructor(
    private readonly runner: CallRunner,
    private readonly sandbox: Sandbox,
    private readonly blobs: BlobStore,
    private readonly history: FunctionHistory,
    private readonly log: InvocationLog,
    private readonly rollouts: RolloutCounts,
    private readonly credentials: CredentialMasking,
  ) {}

  /** Replay builds on invocations, so it plugs in here. */
  recordTo(recorder: Recorder): void {
    this.recorder = recorder;
  }

  /** So does annal.internal, whose answers include calls. */
  connectTo(internalHosts: InternalHosts): void {
    this.internalHosts = internalHosts;
  }

  /** A call goes on when its client has left, and its record must still be written. */
  async beforeApplicationShutdown(): Promise<void> {
    await this.idle.until(() => this.running === 0, LONGEST_CALL_MS);
  }

  /**
   * Runs this very version, whatever is deployed meanwhile. It throws, and logs nothing, only when the guest
   * did not get to finish or fail: OVERLOADED, STORE_UNAVAILABLE, SECRET_UNREADABLE, or `signal`'s reason.
   * `signal` stops a call at any time, and a closed `connection` only one that has not started.
   */
  async invoke(
    state: FunctionState,
    request: GuestRequest,
    signal?: AbortSignal,
    connection?: Call['connection'],
    background?: Call['background'],
  ): Promise<InvocationResult> {
    this.running++;
    try {
      const backPressure = this.log.backPressure();
      if (backPressure) await backPressure;
      const prepared = this.runnables.get(state) ?? (await this.prepare(state));
      const runnable = request.lane === undefined ? prepared : prepared.inLane(request.lane);
      const timestamp = this.now();
      const call = runnable.callFor(request);
      call.signal = signal;
      call.connection = connection;
      call.background = background;
      call.internal = this.internalHosts?.(state, request);
      call.record = state.config.record;
      const { callResult, result } = await this.runner.run(runnable, request, call);
      if (result.failure?.code === 'OVERLOADED') call.record = false;
      if (call.record) this.recorder?.(state, request, result, callResult.trace);
      const invocation: Invocation = {
        id: request.id,
        function_id: state.id,
        function_version: state.version,
        trigger: request.trigger,
        status: statusOf(result),
        duration_ms: Math.round(callResult.durationMs * 1000) / 1000,
        memory_peak: callResult.memoryPeak,
        error_message: result.failure?.message ?? null,
        user_id: request.userId,
        timestamp,
        delivery_id: request.deliveryId ?? null,
        logs: callResult.logs,
      };
      if (request.cause) invocation.caused_by = request.cause.caused_by;
      if (hasCredentials(request))
        Object.assign(invocation, await this.credentials.mask(request, invocation));
      this.log.append(state, invocation, call.record);
      if (state.rollout && !request.isRetry && result.failure?.code !== 'OVERLOADED')
        this.rollouts.add(state, !!result.failure, affinityOf(request.headers));
      return result;
    } catch (error) {
      throw sandboxRefusal(error);
    } finally {
      if (--this.running === 0) this.idle.notify();
    }
  }

  /** Whether the function is called only with POST, and takes no sub-path. Its binary has a say in that. */
  async takesOnlyPost(state: FunctionState): Promise<boolean> {
    if (state.config.io !== 'raw') return false;
    return (this.runnables.get(state) ?? (await this.prepare(state))).speaksHttp === false;
  }

  /** Calls that come while the secrets are being opened, or the binary loaded, share the work. */
  private async prepare(state: FunctionState): Promise<Runnable> {
    const loaded = await Runnable.load(await this.history.openInTurns(state), this.blobs, this.sandbox);
    const runnable = this.runnables.get(state) ?? loaded;
    if (runnable.speaksHttp !== undefined) this.runnables.set(state, runnable);
    return runnable;
  }

  /** Formatting a date is slow, and many calls share a millisecond. */
  private now(): string {
    const ms = Date.now();
    if (ms !== this.clock.ms) this.clock = { ms, text: new Date(ms).toISOString() };
    return this.clock.text;
  }
}
