import { type Cipher, createCipheriv } from 'node:crypto';
import { isHostAllowed, isInternal, NOT_ALLOWED } from '../domain/host-patterns';
import type { Completion, HttpAnswer, HttpRequest, Round } from '../outbound/exchange';
import type { Divergence, KeptBody, Program } from '../types';
import { Halt, type Host, timeoutFailure } from './host';
import { BodyKeeper } from './kept-bodies';
import { type Match, ReplayedRounds } from './replayed-rounds';
import { type Exchange, hashOf, parseTrace, type Trace } from './trace';

/** How far each reading moves the clock once the recorded ones are used up. */
const TICK_NS = 100_000;
const MAX_DIVERGENCES = 100;
const EMPTY_HASH = hashOf(new Uint8Array());

function bodyOf({ body, bodyHash }: Exchange): KeptBody | undefined {
  return bodyHash === EMPTY_HASH ? { size: 0, base64: '' } : body;
}

/** Answers from a trace. It has no way to reach the outside. */
export class ReplayHost implements Host {
  readonly epochMs: number;
  /** Requests that the recording lacks, or has with another body. */
  private readonly differing: Divergence[] = [];
  /** Recorded requests to hosts that the replayed version does not allow. */
  private readonly refused: Exchange[] = [];
  private readonly bodies = new BodyKeeper();
  private readonly trace: Trace;
  private readonly rounds: ReplayedRounds;
  private readings = 0;
  private clock = 0;
  private slept = 0;
  private drawn = 0;
  private moreRandom?: Cipher;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly program: Pick<Program, 'timeoutMs' | 'allowedHosts'>,
  ) {
    this.trace = parseTrace(bytes);
    this.epochMs = this.trace.epochMs;
    this.rounds = new ReplayedRounds(this.trace.rounds);
  }

  /** Once the call has ended: the first requests that differed, and the first recorded ones that it did not make. */
  get divergences(): Divergence[] {
    const notMade = [...this.refused, ...this.trace.exchanges].slice(0, MAX_DIVERGENCES);
    return [
      ...this.differing,
      ...notMade.map((exchange): Divergence => {
        const { method, url } = exchange;
        return { kind: 'request_not_made', method, url, recordedBody: bodyOf(exchange) };
      }),
    ];
  }

  elapsed(): number {
    const recorded = this.trace.clock[this.readings];
    this.readings++;
    // Another version may have slept for longer than the recorded one did.
    this.clock = recorded === undefined ? this.clock + TICK_NS : Math.max(this.clock, recorded);
    return this.clock;
  }

  sleep(nanoseconds: number): void {
    this.clock += nanoseconds;
    this.slept += nanoseconds;
    if (this.slept >= this.program.timeoutMs * 1e6) throw this.timedOut();
  }

  random(target: Uint8Array): void {
    const recorded = this.trace.random.subarray(this.drawn, this.drawn + target.length);
    this.drawn += recorded.length;
    target.set(recorded);
    if (recorded.length === target.length) return;
    this.moreRandom ??= createCipheriv(
      'aes-256-ctr',
      Buffer.from(hashOf(this.bytes), 'hex'),
      Buffer.alloc(16),
    );
    for (let at = recorded.length; at < target.length; at += 65_536) {
      target.set(this.moreRandom.update(Buffer.alloc(Math.min(65_536, target.length - at))), at);
    }
  }

  http(request: HttpRequest): HttpAnswer {
    const { answer } = this.match(request);
    if (!answer) throw this.timedOut();
    return answer;
  }

  round({ send, cancel, limitMs }: Round): Completion[] {
    for (const id of cancel) this.rounds.cancel(id);
    for (const { id, request } of send) this.rounds.start(id, this.match(request), this.clock);
    const { completions, waitedNs } = this.rounds.next(limitMs, this.clock);
    this.sleep(waitedNs);
    return completions;
  }

  private match(request: HttpRequest): Match {
    const { method, url, body } = request;
    const { exchanges } = this.trace;
    const bodyHash = hashOf(body);
    const alike = exchanges.filter((exchange) => exchange.method === method && exchange.url === url);
    const match = alike.find((exchange) => exchange.bodyHash === bodyHash) ?? alike[0];
    if (match?.bodyHash !== bodyHash) this.noteDifference(request, match);
    if (!match) return { answer: { error: 'it was not recorded, and a replay makes no requests' } };
    exchanges.splice(exchanges.indexOf(match), 1);
    // The replayed version may allow fewer hosts than the recorded one did.
    const { allowedHosts } = this.program;
    const target = URL.parse(url);
    if (target && !isInternal(target, allowedHosts) && !isHostAllowed(target, allowedHosts)) {
      if (match.answer && !('error' in match.answer)) this.refused.push(match);
      return { exchange: match, answer: { error: `its host ${NOT_ALLOWED}` } };
    }
    return { exchange: match, answer: match.answer };
  }

  private noteDifference({ method, url, body }: HttpRequest, recorded: Exchange | undefined): void {
    if (this.differing.length >= MAX_DIVERGENCES) return;
    this.differing.push({
      kind: recorded ? 'request_body_changed' : 'unrecorded_request',
      method,
      url,
      recordedBody: recorded && bodyOf(recorded),
      replayedBody: this.bodies.keep(body),
    });
  }

  private timedOut(): Error {
    return new Halt(timeoutFailure(this.program.timeoutMs));
  }
}
