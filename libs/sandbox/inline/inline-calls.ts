import type { MemoryBudget } from '#base/memory';
import type { Compiled } from '../binary/compile';
import { MAX_HOST_BYTES } from '../binary/fuel';
import { now } from '../clock';
import { type ModuleCache, moduleKey } from '../module-cache';
import type { Call, CallResult, Program } from '../types';
import { Allowance } from './allowance';
import { InlineRunner } from './inline-runner';
import { MAX_MEMORY_BYTES } from './limits';
import { MAX_READS, QuickReads } from './quick-reads';

/** A program has proved quick, and busy enough to be worth another module, by this many such calls in this time. */
const PROOF = { calls: 200, callMs: 0.1, withinMs: 2000 };
const MAX_PROGRAMS = 16;
/** Of the modules' limit. */
const MEMORY_SHARE = 1 / 16;
const MAX_SECRETS = 64;
const MAX_ENVIRONMENT_LENGTH = 32 * 1024;
/** Once guests have had this much of one turn of the event loop, the pool gets the turn's other calls. */
const TURN_MS = 1;
/** A program loses its place when it has fewer calls than this between two sweeps. */
const SWEEP = { calls: 100, everyMs: 5000 };
/** The wait before a program that proved unfit is tried again. It doubles each time. */
const RETRY_MS = 2000;
const MAX_RETRY_MS = 120_000;
const WASTED_READ_MS = 0.5;

interface Candidate {
  quickCalls: number;
  countedSince: number;
  notBefore: number;
  retryMs: number;
}

interface Place {
  key: string;
  allowance: Allowance;
  /** Absent while its module is compiled. */
  runner?: InlineRunner;
  recentCalls: number;
}

interface InlineCall {
  program: Program;
  call: Call;
  place: Place;
  startedAt: number;
  reads: number;
}

type InlineOutcome = CallResult | undefined | Promise<CallResult | undefined>;

/** Decides which calls run on the caller's own thread, where they are spared two hand-offs between threads. */
export class InlineCalls {
  /** Calls that ended here, and calls that began here and were handed to the pool. */
  readonly counts = { finished: 0, handedOver: 0 };
  private readonly candidates = new WeakMap<Program, Candidate>();
  private readonly places = new Map<Program, Place>();
  private readonly reads = new QuickReads();
  private sweeper?: NodeJS.Timeout;
  private lastEndedAt = 0;
  private turnMs = 0;
  private isTurnWatched = false;
  private isClosed = false;

  constructor(
    private readonly modules: ModuleCache,
    private readonly memory: MemoryBudget,
  ) {}

  /** Undefined if the pool must run the call. A promise only if the guest has stopped for a read. */
  tryRun(program: Program, call: Call): InlineOutcome {
    const place = this.places.get(program);
    if (!place?.runner) return undefined;
    if (call.replay || call.input.length > MAX_HOST_BYTES || call.connection?.destroyed) return undefined;
    const startedAt = now();
    if (this.turnMs >= TURN_MS || !place.allowance.admits(startedAt)) return undefined;
    // The cache keeps what is looked up.
    this.modules.get(place.key);
    return this.proceed({ program, call, place, startedAt, reads: 0 });
  }

  /** Hears of each call that the pool has run. One that waited for reads may be quick, and its allowance will tell. */
  learn(program: Program, { durationMs, memoryPeak }: CallResult, hasOnlyRead = false): void {
    const mayBeQuick = durationMs <= PROOF.callMs || (hasOnlyRead && program.maxConcurrency === undefined);
    if (!mayBeQuick || memoryPeak > MAX_MEMORY_BYTES || this.places.has(program)) return;
    const candidate = this.candidateFor(program);
    const time = now();
    if (time - candidate.countedSince > PROOF.withinMs)
      [candidate.countedSince, candidate.quickCalls] = [time, 0];
    candidate.quickCalls++;
    const hasProved = candidate.quickCalls >= PROOF.calls && time >= candidate.notBefore;
    if (hasProved && this.places.size < MAX_PROGRAMS && !this.isClosed) void this.admit(program);
  }

  forget(compiled: Compiled): void {
    for (const [program, { runner }] of this.places) if (runner?.compiled === compiled) this.dismiss(program);
  }

  close(): void {
    this.isClosed = true;
    for (const program of this.places.keys()) this.remove(program);
  }

  /** Runs the guest from its start, and as far as it gets with the answers in `journal`. */
  private proceed(run: InlineCall, journal?: Uint8Array): InlineOutcome {
    const { program, call, place } = run;
    const runner = place.runner as InlineRunner;
    const resumedAt = journal ? now() : run.startedAt;
    const result = runner.run(call, journal);
    const endedAt = now();
    const read =
      result?.pause && run.reads++ < MAX_READS ? this.reads.make(program, call, result.pause) : undefined;
    const finished = result?.pause ? undefined : result;
    place.allowance.spend(
      endedAt - resumedAt,
      (finished ?? read) !== undefined,
      resumedAt - this.lastEndedAt,
    );
    this.lastEndedAt = endedAt;
    this.countInTurn(endedAt - resumedAt);
    if (runner.isUnfit) this.dismiss(program);
    if (read) return read.then((longer) => this.resume(run, longer));
    if (!finished) return this.handOver();
    if (journal) finished.durationMs = endedAt - run.startedAt;
    place.recentCalls++;
    this.counts.finished++;
    return finished;
  }

  private resume(run: InlineCall, journal: Uint8Array | undefined): InlineOutcome {
    if (journal && this.places.get(run.program) === run.place) return this.proceed(run, journal);
    // A program whose reads are always too large or slow must run out of allowance.
    run.place.allowance.spend(WASTED_READ_MS, false, 0);
    return this.handOver();
  }

  private handOver(): undefined {
    this.counts.handedOver++;
    return undefined;
  }

  private candidateFor(program: Program): Candidate {
    let candidate = this.candidates.get(program);
    if (!candidate) {
      const notBefore = hasFewVariables(program) ? 0 : Infinity;
      candidate = { quickCalls: 0, countedSince: now(), notBefore, retryMs: RETRY_MS };
      this.candidates.set(program, candidate);
    }
    return candidate;
  }

  /** The pool goes on running its calls until the module is ready. */
  private async admit(program: Program): Promise<void> {
    const key = `${moduleKey(program)} fuelled`;
    const place: Place = { key, allowance: new Allowance(now()), recentCalls: SWEEP.calls };
    this.places.set(program, place);
    this.sweeper ??= setInterval(() => this.sweep(), SWEEP.everyMs).unref();
    const loaded =
      this.modules.get(key) ?? (await this.modules.load(key, program, 'fuelled').catch(() => undefined));
    if (this.places.get(program) !== place) return;
    if (loaded && 'module' in loaded && !loaded.isEvicted) {
      const reservation = this.memory.charge('modules', 0);
      place.runner = new InlineRunner(program, loaded, reservation, (bytes) => this.hasRoom(bytes));
      return;
    }
    this.dismiss(program);
    // The binary itself is unfit, where other failures may pass.
    if (loaded && 'code' in loaded && loaded.code === 'FUNCTION_ERROR')
      this.candidateFor(program).notBefore = Infinity;
  }

  private hasRoom(bytes: number): boolean {
    let total = bytes;
    for (const { runner } of this.places.values()) total += runner?.bytes ?? 0;
    return bytes <= this.memory.free && total <= this.memory.usage('modules').limit * MEMORY_SHARE;
  }

  /** Watching for the end of each turn would cost more than a lone call does, so it waits until the turn may be long. */
  private countInTurn(elapsedMs: number): void {
    this.turnMs += elapsedMs;
    if (this.isTurnWatched || this.turnMs < TURN_MS / 4) return;
    this.isTurnWatched = true;
    setImmediate(() => {
      this.isTurnWatched = false;
      this.turnMs = 0;
    });
  }

  private sweep(): void {
    for (const [program, place] of this.places) {
      if (!place.runner) continue;
      if (place.recentCalls < SWEEP.calls) this.remove(program);
      place.recentCalls = 0;
    }
  }

  private dismiss(program: Program): void {
    const candidate = this.candidateFor(program);
    candidate.notBefore = now() + candidate.retryMs;
    candidate.retryMs = Math.min(2 * candidate.retryMs, MAX_RETRY_MS);
    this.remove(program);
  }

  private remove(program: Program): void {
    this.places.get(program)?.runner?.close();
    this.places.delete(program);
    if (this.places.size > 0) return;
    clearInterval(this.sweeper);
    this.sweeper = undefined;
  }
}

/** Copying the environment and looking for secrets are work of the host's that no fuel count can interrupt. */
function hasFewVariables({ environment, secrets }: Program): boolean {
  if (secrets.length > MAX_SECRETS) return false;
  let length = 0;
  for (const text of [...secrets, ...Object.entries(environment).flat()]) length += text.length;
  return length <= MAX_ENVIRONMENT_LENGTH;
}
