import { now } from '../clock';
import { MAX_PARKED_GUEST_BYTES, worthwhileWaitMs } from '../domain/parking-rules';
import {
  bodyBytesOf,
  type Completion,
  type HttpAnswer,
  type HttpRequest,
  type Incoming,
  type Outgoing,
  requestsIn,
  type Round,
} from '../outbound/exchange';
import { Halt, halt, type Host } from './host';
import { type CallStart, JournalReader, type JournalWriter, Step } from './journal';
import { type BlockingIo, LiveHost } from './live-host';
import { hashOf } from './trace';

/** What a parked call waits for. A request is `sent` if the guest waited for it on its thread at first. */
export type Wait =
  { kind: 'sleep'; until: number } | { kind: 'request'; request: Outgoing } | { kind: 'sent' };

/** What is kept of a call that gives its thread back. */
export interface Pause {
  wait: Wait;
  journal: Uint8Array;
  /** The work that the next run will repeat. */
  ranMs: number;
}

/** What the pool says of one run of a call. */
export interface ParkingTerms {
  /** How much work the call may still repeat. With none, it keeps its thread. */
  budgetMs: number;
  /** How long the program's requests tend to take. */
  expectedWaitMs: number;
  /** Of the call's earlier runs. */
  journal?: Uint8Array;
}

/** What a thread needs for its calls to be parked. */
export interface ParkingServices {
  journal: JournalWriter;
  /** Undefined unless the request can be answered with no wait. */
  answerNow?(request: HttpRequest): HttpAnswer | undefined;
  /** Undefined if the answer takes longer than this, and the pool wants the thread back. The request goes on. */
  httpWithin(request: Outgoing, milliseconds: number): Incoming | undefined;
}

/** Thrown through the guest to end a run, but not the call. */
export class Parked extends Halt {}

function describe(outgoing: Outgoing): Buffer {
  const requests = requestsIn(outgoing).map(({ method, url, headers, body }) => [
    method,
    url,
    headers,
    body.length > 0 && hashOf(body),
  ]);
  return Buffer.from(
    JSON.stringify('send' in outgoing ? [requests, outgoing.cancel, outgoing.limitMs] : requests),
  );
}

function diverged(): Error {
  return halt(
    'HOST_FUNCTION_ERROR',
    'The function was run again after a wait, and did not do what it had done the first time. No request was repeated.',
  );
}

/** Answers from the journal as far as that goes, and then live. It ends the run at a wait that is worth parking for. */
export class ParkingHost implements Host {
  readonly epochMs: number;
  /** Set once it has ended the run. */
  pause?: Pause;
  private readonly earlier?: JournalReader;
  private readonly live: LiveHost;
  private readonly start: CallStart;
  private readonly journal: JournalWriter;
  private blockedMs = 0;

  constructor(
    private readonly io: BlockingIo,
    private readonly services: ParkingServices,
    private readonly terms: ParkingTerms,
    private readonly runStartedAt: number,
    private readonly guestBytes: () => number,
  ) {
    this.earlier = terms.journal && new JournalReader(terms.journal);
    this.live = new LiveHost(io, this.earlier?.startedAt ?? runStartedAt);
    this.start = this.earlier ?? { epochMs: this.live.epochMs, startedAt: runStartedAt };
    this.epochMs = this.start.epochMs;
    this.journal = services.journal;
    if (terms.budgetMs > 0) this.journal.begin(terms.journal);
    else this.journal.abandon();
  }

  elapsed(): number {
    const known = this.recall(Step.clock);
    if (known) return known.readDoubleLE();
    const elapsed = this.live.elapsed();
    this.journal.appendNumber(Step.clock, elapsed);
    return elapsed;
  }

  random(target: Uint8Array): void {
    const known = this.recall(Step.random);
    if (known && known.length !== target.length) throw diverged();
    if (known) return target.set(known);
    this.live.random(target);
    this.journal.append(Step.random, target);
  }

  sleep(nanoseconds: number): void {
    const known = this.recall(Step.sleep);
    if (known && known.readDoubleLE() !== nanoseconds) throw diverged();
    if (known) return;
    this.journal.appendNumber(Step.sleep, nanoseconds);
    const [time, milliseconds] = [now(), nanoseconds / 1e6];
    // The guest's clock counts whole microseconds, and must show the full sleep.
    if (milliseconds >= this.holdMs(0))
      throw this.park({ kind: 'sleep', until: time + milliseconds + 0.001 });
    this.live.sleep(nanoseconds);
    this.blockedMs += now() - time;
  }

  http(request: HttpRequest): HttpAnswer {
    return this.waitFor(request, this.terms.expectedWaitMs) as HttpAnswer;
  }

  round(round: Round): Completion[] {
    return this.waitFor(
      round,
      Math.min(this.terms.expectedWaitMs, round.limitMs ?? Infinity),
    ) as Completion[];
  }

  /** Throws if the guest has ended short of where it had got to before. */
  checkCaughtUp(): void {
    if (this.earlier?.isAtEnd === false) throw diverged();
  }

  private waitFor(request: Outgoing, expectedMs: number): Incoming {
    const known = this.recall(Step.request);
    if (known && !known.equals(describe(request))) throw diverged();
    if (known) return (this.earlier as JournalReader).takeIncoming();
    if (this.journal.room >= 0) this.journal.append(Step.request, describe(request));
    const answer = ('url' in request && this.services.answerNow?.(request)) || this.send(request, expectedMs);
    this.journal.appendAnswer(answer);
    return answer;
  }

  private send(request: Outgoing, expectedMs: number): Incoming {
    const holdMs = this.holdMs(bodyBytesOf(requestsIn(request)));
    if (expectedMs >= holdMs) throw this.park({ kind: 'request', request });
    const time = now();
    const answer = holdMs === Infinity ? this.io.http(request) : this.services.httpWithin(request, holdMs);
    this.blockedMs += now() - time;
    if (!answer) throw this.park({ kind: 'sent' });
    return answer;
  }

  private get ranMs(): number {
    return now() - this.runStartedAt - this.blockedMs;
  }

  /** What an earlier run was told at this point. Undefined on new ground. */
  private recall(kind: number): Buffer | undefined {
    if (!this.earlier || this.earlier.isAtEnd) return undefined;
    const content = this.earlier.take(kind);
    if (!content) throw diverged();
    return content;
  }

  /** For a shorter wait than this, the call keeps its thread. */
  private holdMs(requestBytes: number): number {
    const { ranMs } = this;
    const isAffordable =
      this.journal.room >= requestBytes &&
      ranMs <= this.terms.budgetMs &&
      this.guestBytes() <= MAX_PARKED_GUEST_BYTES;
    return isAffordable ? worthwhileWaitMs(ranMs) : Infinity;
  }

  private park(wait: Wait): Error {
    this.pause = { wait, journal: this.journal.read(this.start), ranMs: this.ranMs };
    return new Parked();
  }
}
