import type { CallContext } from '../../../guest/call-context';
import { Fetches } from '../../../guest/fetches';
import { NO_ANSWER, NO_LIMIT } from '../../../domain/handler-abi';
import type { HttpAnswer, HttpRequest } from '../../../outbound/exchange';
import { trap } from '../abi/guest';
import type { BytePipe } from './pipes';

/** Longer than any time-out. */
const MAX_WAIT_NS = 3600e9;
/** A guest that keeps asking and never waits is made to wait this long after so many looks, or its requests would never leave. */
const [PATIENT_LOOKS, FORCED_WAIT_NS] = [100, 1e6];

/** Something that a guest can wait for. `now` gives nanoseconds since the call began. */
export interface Awaited {
  isReady(now: () => number): boolean;
  /** When it becomes ready by itself, if it does. */
  readonly deadline?: number;
}

export const READY: Awaited = { isReady: () => true };

export function timer(deadline: number): Awaited {
  return { deadline, isReady: (now) => now() >= deadline };
}

/** What a host function gives in place of its result, if that takes time. */
export class Pending {
  constructor(
    readonly awaited: Awaited,
    readonly result: () => unknown = () => undefined,
    readonly cancel: () => void = () => undefined,
  ) {}
}

/** An outbound request, from when the guest hands it over until its answer has come. */
export class Exchange implements Awaited {
  answer?: HttpAnswer;
  id?: number;

  constructor(
    readonly head: Omit<HttpRequest, 'body'>,
    readonly body: BytePipe | undefined,
    readonly deadline?: number,
  ) {}

  isReady(now: () => number): boolean {
    return this.answer !== undefined || (this.deadline !== undefined && now() >= this.deadline);
  }
}

/** The one place where a component's call waits. Its requests leave when it does. */
export class Waits {
  private readonly fetches: Fetches;
  private readonly unsent = new Set<Exchange>();
  private readonly underWay = new Map<number, Exchange>();
  private looks = 0;

  constructor(private readonly call: CallContext) {
    this.fetches = new Fetches(call);
  }

  start(exchange: Exchange): Exchange {
    this.unsent.add(exchange);
    return exchange;
  }

  cancel(exchange: Exchange): void {
    this.unsent.delete(exchange);
    if (exchange.id !== undefined && this.underWay.delete(exchange.id)) this.fetches.cancel(exchange.id);
  }

  /** The positions of those that are ready now. */
  look(awaited: readonly Awaited[]): number[] {
    const ready = this.readyAmong(awaited);
    const hasRequests = this.unsent.size + this.underWay.size > 0;
    if (hasRequests && ++this.looks >= PATIENT_LOOKS) this.advance(FORCED_WAIT_NS, false);
    return ready;
  }

  /** The same once any is ready. Empty if none ever can be. */
  tryUntil(awaited: readonly Awaited[]): number[] {
    let ready = this.look(awaited);
    const deadline = awaited.reduce((first, one) => Math.min(first, one.deadline ?? Infinity), Infinity);
    const isStuck = awaited.every((one) => one instanceof Exchange || one.deadline === undefined);
    while (ready.length === 0) {
      const left = deadline === Infinity ? Infinity : Math.max(0, deadline - this.call.host.elapsed());
      if (!this.advance(left, isStuck)) break;
      ready = this.readyAmong(awaited);
    }
    return ready;
  }

  until(awaited: readonly Awaited[]): number[] {
    const ready = this.tryUntil(awaited);
    if (ready.length === 0) throw deadlock();
    return ready;
  }

  /** Reads the clock at most once, since each reading is recorded. */
  private readyAmong(awaited: readonly Awaited[]): number[] {
    let time: number | undefined;
    const now = (): number => (time ??= this.call.host.elapsed());
    return awaited.flatMap((one, position) => (one.isReady(now) ? position : []));
  }

  /**
   * Sends what can be sent, and waits for one answer or for the limit. False if there is nothing to wait for.
   * A request leaves when its body has ended, or else once nothing could wake the guest to write more.
   */
  private advance(limitNs: number, isStuck: boolean): boolean {
    this.looks = 0;
    const queued = this.unsent.size;
    for (const exchange of this.unsent) if (exchange.body?.isClosed !== false) this.send(exchange);
    if (isStuck && this.underWay.size === 0) for (const exchange of this.unsent) this.send(exchange);
    if (this.underWay.size === 0 && this.unsent.size < queued) return true;
    if (this.underWay.size === 0 && limitNs === Infinity) return false;

    const id = this.fetches.wait(
      limitNs === Infinity ? NO_LIMIT : Math.ceil(Math.min(limitNs, MAX_WAIT_NS) / 1000),
    );
    const exchange = id === NO_ANSWER ? undefined : this.underWay.get(id);
    if (!exchange) return true;
    this.underWay.delete(id);
    const { answer } = this.fetches;
    if ('body' in answer) this.call.hold(answer.body.length, "a response's body");
    exchange.answer = answer;
    return true;
  }

  /** Leaves it unsent if too much is under way. */
  private send(exchange: Exchange): void {
    const { head, body } = exchange;
    if (!this.fetches.hasRoomFor(body?.length ?? 0)) return;
    this.unsent.delete(exchange);
    if (body?.isCutShort) {
      exchange.answer = { error: 'its body was dropped before it was finished' };
      return;
    }
    if (body) this.fetches.setBody(body.read(Infinity));
    body?.abandon();
    exchange.id = this.fetches.start(Buffer.from(JSON.stringify(head)));
    this.underWay.set(exchange.id, exchange);
  }
}

export function deadlock(): Error {
  return trap('it waits for something that can never happen');
}
