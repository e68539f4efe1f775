import type { Compiled } from '../binary/compile';
import { now } from '../clock';
import { repeatBudgetMs } from '../domain/parking-rules';
import { timeoutFailure } from '../host/host';
import { withAnswer } from '../host/journal';
import type { ParkingTerms, Pause } from '../host/parking-host';
import { type Incoming, responsesIn } from '../outbound/exchange';
import type { CallResult } from '../types';
import { failedResult, type Job, logBytesOf, type Progress, timeLeftFrom } from './job';
import type { Queues } from './queues';
import type { Requests } from './requests';
import type { Holding, WaitingMemory } from './waiting-memory';

/** The objects of one call in progress, its caller's connection among them. */
const CALL_BYTES = 8 * 1024;

function bytesOf({ journal, answer, soFar }: Progress): number {
  const replyBytes = (answer ? responsesIn(answer) : []).reduce(
    (sum, { body, headers }) => sum + body.length + JSON.stringify(headers).length,
    0,
  );
  const traceBytes = typeof soFar.trace === 'object' ? soFar.trace.length : 0;
  return CALL_BYTES + journal.length + replyBytes + traceBytes + logBytesOf(soFar.logs);
}

/** Keeps the calls that have given their threads back, until they can go on or their time is up. */
export class Parking {
  /** Such a call keeps its module, which is counted here once the cache has let go of it. */
  private readonly modules = new Map<Compiled, Holding & { calls: number }>();

  /** `onChange` is called when a queued call may have become able to start. */
  constructor(
    private readonly queues: Queues,
    private readonly requests: Requests,
    private readonly memory: WaitingMemory,
    private readonly isEnabled: boolean,
    private readonly onChange: () => void,
  ) {}

  /** For a call that is being handed to a thread. */
  termsFor(job: Job): ParkingTerms {
    const { progress, program, profile } = job;
    const mayPark = this.isEnabled && !job.isBatched && this.memory.hasRoomFor(job);
    if (progress) {
      if (progress.answer) progress.journal = withAnswer(progress.journal, progress.answer);
      progress.answer = undefined;
      this.memory.withdraw(job);
    }
    return {
      budgetMs: mayPark ? repeatBudgetMs(program.timeoutMs) - (progress?.repeatedMs ?? 0) : 0,
      expectedWaitMs: profile.typicalWaitMs,
      journal: progress?.journal,
    };
  }

  /** `result` is that of the run which began at `runStartedAt`. */
  park(job: Job, result: CallResult, { wait, journal, ranMs }: Pause, runStartedAt: number): void {
    const earlier = job.progress;
    if (!earlier) this.countModule(job.compiled as Compiled, 1);
    const progress: Progress = {
      startedAt: earlier?.startedAt ?? runStartedAt,
      deadline: runStartedAt + job.memoryWaitMs + timeLeftFrom(job, runStartedAt),
      repeatedMs: (earlier?.repeatedMs ?? 0) + ranMs,
      holding: earlier?.holding ?? { bytes: 0 },
      journal,
      soFar: { logs: result.logs, trace: result.trace, memoryPeak: result.memoryPeak },
    };
    job.progress = progress;
    job.memoryWaitMs = 0;
    this.memory.resize(progress.holding, bytesOf(progress));
    this.queues.park(job);

    if (wait.kind === 'sleep' && wait.until < progress.deadline)
      return this.at(wait.until, progress, () => this.wake(job, progress));
    this.at(progress.deadline, progress, () => this.timeOut(job));
    if (wait.kind === 'sleep' || job.isSettled) return;
    const answer = wait.kind === 'request' ? this.requests.send(job, wait.request) : job.request?.answer;
    void answer?.then((answered) => job.isSettled || this.wake(job, progress, answered));
  }

  /** Lets go of all that a call which has ended was waiting for. */
  end(job: Job): void {
    job.request?.cancel();
    job.overlap?.close();
    if (!job.progress) return;
    clearTimeout(job.progress.timer);
    this.memory.resize(job.progress.holding, 0);
    this.countModule(job.compiled as Compiled, -1);
    this.memory.withdraw(job);
  }

  onEviction(compiled: Compiled): void {
    if (this.modules.has(compiled)) this.countModule(compiled, 0);
  }

  private wake(job: Job, progress: Progress, answer?: Incoming): void {
    clearTimeout(progress.timer);
    job.request = undefined;
    progress.answer = answer;
    this.memory.resize(progress.holding, bytesOf(progress));
    this.queues.wake(job);
    this.onChange();
  }

  private timeOut(job: Job): void {
    this.queues.resolve(job, failedResult(job, timeoutFailure(job.program.timeoutMs)));
    this.onChange();
  }

  /** A timer may fire a little early. */
  private at(time: number, progress: Progress, action: () => void): void {
    const left = time - now();
    if (left > 0) progress.timer = setTimeout(() => this.at(time, progress, action), Math.ceil(left));
    else action();
  }

  private countModule(compiled: Compiled, change: number): void {
    const entry = this.modules.get(compiled) ?? { calls: 0, bytes: 0 };
    entry.calls += change;
    if (entry.calls > 0) this.modules.set(compiled, entry);
    else this.modules.delete(compiled);
    const isKeptAlive = entry.calls > 0 && compiled.isEvicted === true;
    this.memory.resize(entry, isKeptAlive ? compiled.codeBytes + compiled.dataBytes : 0);
  }
}
