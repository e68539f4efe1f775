import { type Cipher, createCipheriv } from 'node:crypto';
import { isHostAllowed, NOT_ALLOWED } from '../domain/host-patterns';
import type { HttpAnswer, HttpRequest } from '../outbound/exchange';
import type { Divergence, Program } from '../types';
import { Halt, type Host, timeoutFailure } from './host';
import { hashOf, parseTrace, type Trace } from './trace';

/** How far each reading moves the clock once the recorded ones are used up. */
const TICK_NS = 100_000;
const MAX_DIVERGENCES = 100;

/** Answers from a trace. It has no way to reach the outside. */
export class ReplayHost implements Host {
  readonly epochMs: number;
  readonly divergences: Divergence[] = [];
  private readonly trace: Trace;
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

  http({ method, url, body }: HttpRequest): HttpAnswer {
    const { exchanges } = this.trace;
    const bodyHash = hashOf(body);
    const alike = exchanges.filter((exchange) => exchange.method === method && exchange.url === url);
    const match = alike.find((exchange) => exchange.bodyHash === bodyHash) ?? alike[0];
    if (!match) {
      this.divergences.push({ kind: 'unrecorded_request', method, url });
      return { error: 'it was not recorded, and a replay makes no requests' };
    }
    exchanges.splice(exchanges.indexOf(match), 1);
    if (match.bodyHash !== bodyHash && this.divergences.length < MAX_DIVERGENCES) {
      this.divergences.push({ kind: 'request_body_changed', method, url });
    }
    // The replayed version may allow fewer hosts than the recorded one did.
    if (URL.canParse(url) && !isHostAllowed(new URL(url), this.program.allowedHosts))
      return { error: `its host ${NOT_ALLOWED}` };
    if (!match.answer) throw this.timedOut();
    return match.answer;
  }

  private timedOut(): Error {
    return new Halt(timeoutFailure(this.program.timeoutMs));
  }
}
