import { totalmem } from 'node:os';
import { MemoryBudget } from '#base/memory';
import type { Compiled } from './binary/compile';
import { now } from './clock';
import { Compiler } from './compiler';
import { isAddressRange } from './domain/host-patterns';
import { InlineCalls } from './inline/inline-calls';
import { ModuleCache, moduleKey, SHUTTING_DOWN } from './module-cache';
import { Outbound } from './outbound/outbound';
import { failedResult, type Job } from './pool/job';
import { Pool } from './pool/pool';
import { Profile } from './pool/profile';
import {
  type Call,
  type CallResult,
  type GuestRunner,
  InvalidModuleError,
  MisbuiltModuleError,
  OverloadedError,
  type PoolStats,
  type Program,
  type SandboxOptions,
} from './types';

/** Runs WebAssembly guests on a pool of threads. Nothing starts until it is needed. */
export class Sandbox implements GuestRunner {
  private readonly inline: InlineCalls;
  private readonly pool: Pool;
  private readonly modules: ModuleCache;
  private readonly outbound: Outbound;
  /** Separate from the cache's compiler, so that an upload cannot hold up a first call. */
  private readonly checker = new Compiler();
  private readonly profiles = new WeakMap<Program, Profile>();
  private readonly mayRunInline: boolean;
  private programs = 0;
  private closing?: Promise<void>;

  constructor(private readonly options: SandboxOptions) {
    const {
      maxThreads,
      allowedRanges,
      reuseInstances = true,
      parksCalls = true,
      memory = new MemoryBudget(totalmem() / 2),
    } = options;
    if (!Number.isInteger(maxThreads) || maxThreads < 1) throw new RangeError('maxThreads must be 1 or more');
    const bad = allowedRanges.find((range) => !isAddressRange(range));
    if (bad !== undefined) throw new RangeError(`"${bad}" is not a CIDR range, such as 10.0.0.0/8`);
    this.modules = new ModuleCache(memory, (compiled) => {
      this.pool.forget(compiled);
      this.inline.forget(compiled);
    });
    this.mayRunInline = reuseInstances && options.inlineCalls !== false;
    this.inline = new InlineCalls(this.modules, memory);
    this.outbound = new Outbound(options);
    this.pool = new Pool(maxThreads, {
      reuseInstances,
      memory,
      onShortage: () => this.modules.giveUp(-memory.free),
      outbound: this.outbound,
      parksCalls,
    });
  }

  async check(bytes: Uint8Array, settings: Pick<Program, 'entrypoint' | 'maxMemory'>): Promise<void> {
    const { entrypoint, maxMemory } = settings;
    const reply = await this.checker.compile(bytes, { entrypoint, maxMemory });
    if ('invalid' in reply) throw new InvalidModuleError(reply.invalid);
    if ('module' in reply && reply.buildMistake) throw new MisbuiltModuleError(reply.buildMistake);
  }

  async run(program: Program, call: Call): Promise<CallResult> {
    this.checkWanted(call);
    const hasTurn = this.pool.queues.sizeOf(program.queue) < (program.maxConcurrency ?? Infinity);
    const outcome = hasTurn ? this.inline.tryRun(program, call) : undefined;
    return (outcome instanceof Promise ? await outcome : outcome) ?? this.runInPool(program, call);
  }

  /**
   * Whether the program takes a whole request, and prints its status, a line for each header, a blank line and its body.
   * Undefined if its binary cannot be loaded, which a call will report.
   */
  async speaksHttp(program: Program): Promise<boolean | undefined> {
    const key = moduleKey(program);
    const loaded = this.modules.get(key) ?? (await this.modules.load(key, program));
    return 'module' in loaded ? loaded.speaksHttp : undefined;
  }

  stats(): PoolStats {
    return this.pool.stats();
  }

  /** Calls that ended on the caller's own thread, and calls that began there and were handed to the pool. */
  inlineCounts(): { finished: number; handedOver: number } {
    return { ...this.inline.counts };
  }

  close(): Promise<void> {
    this.closing ??= this.shutDown();
    return this.closing;
  }

  private checkWanted({ signal }: Call): void {
    signal?.throwIfAborted();
    if (this.closing) throw new OverloadedError(SHUTTING_DOWN);
  }

  private runInPool(program: Program, call: Call): Promise<CallResult> {
    return new Promise((resolve, reject) => {
      const { signal } = call;
      this.checkWanted(call);
      const profile = this.profileOf(program);
      const job: Job = {
        program,
        profile,
        call,
        queue: this.pool.queues.admit(program, profile),
        compiled: this.trackingModule(program, profile) ?? this.modules.get(profile.moduleKey),
        waitingSince: now(),
        expectedMs: 0,
        memoryWaitMs: 0,
        hasSentRequest: false,
        hasStarted: false,
        isBatched: false,
        isParked: false,
        isSettled: false,
        onAbort: signal && ((): void => this.pool.abort(job, signal.reason)),
        resolve: (ended) => {
          if (this.mayRunInline) this.inline.learn(program, ended, job.hasOnlyRead);
          resolve(ended);
        },
        reject,
      };
      if (job.onAbort) signal?.addEventListener('abort', job.onAbort);
      this.pool.submit(job);
      if (!job.compiled) void this.load(job);
    });
  }

  private async shutDown(): Promise<void> {
    this.inline.close();
    await this.pool.close();
    await Promise.all([this.modules.close(), this.checker.close(), this.outbound.close()]);
  }

  private profileOf(program: Program): Profile {
    let profile = this.profiles.get(program);
    if (!profile) {
      this.programs++;
      profile = new Profile(this.programs, moduleKey(program));
      this.profiles.set(program, profile);
    }
    return profile;
  }

  /** The write-tracking module is compiled in the background. Until it is ready, calls use the plain one. */
  private trackingModule(program: Program, profile: Profile): Compiled | undefined {
    if (!profile.favoursTracking || this.options.reuseInstances === false) return undefined;
    const compiled = this.modules.get(profile.trackedKey);
    if (compiled) profile.isTrackingRequested = false;
    else if (!profile.isTrackingRequested) {
      profile.isTrackingRequested = true;
      this.modules.load(profile.trackedKey, program, 'tracked').catch(() => undefined);
    }
    return compiled;
  }

  private async load(job: Job): Promise<void> {
    const { queues } = this.pool;
    try {
      const loaded = await this.modules.load(job.profile.moduleKey, job.program);
      if ('module' in loaded) {
        job.compiled = loaded;
        job.waitingSince = now();
        this.pool.dispatch();
      } else if (queues.remove(job)) queues.resolve(job, failedResult(job, loaded));
    } catch (error) {
      if (queues.remove(job)) queues.reject(job, error);
    }
  }
}
