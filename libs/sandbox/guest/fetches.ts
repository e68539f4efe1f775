import { MAX_FETCH_BODY_BYTES, MAX_FETCHES, NO_ANSWER } from '../domain/handler-abi';
import type { CallContext } from './call-context';
import { invalidRequest, parseRequest } from './request-head';
import type { Completion, HttpAnswer, HttpRequest } from '../outbound/exchange';

const NOTHING = new Uint8Array();

/** One call's outbound requests. They leave when the guest next waits, so that all it has started go together. */
export class Fetches {
  /** Of the request that `wait` last named. */
  answer: HttpAnswer = { error: 'no request has ended' };
  private count = 0;
  private body = NOTHING;
  private readonly unsent = new Map<number, HttpRequest>();
  private readonly underWay = new Set<number>();
  private cancelled: number[] = [];
  private completions: Completion[] = [];
  /** The length of each body whose request has not ended. */
  private readonly bodyBytes = new Map<number, number>();

  constructor(private readonly call: CallContext) {}

  get answerHead(): Uint8Array {
    return Buffer.from(JSON.stringify({ ...this.answer, body: undefined }));
  }

  get answerBody(): Uint8Array {
    return 'body' in this.answer ? this.answer.body : NOTHING;
  }

  /** Whether a request with such a body may start beside those under way. */
  hasRoomFor(bodyBytes: number): boolean {
    return this.bodyBytes.size < MAX_FETCHES && this.bytesWith(bodyBytes) <= MAX_FETCH_BODY_BYTES;
  }

  setBody(content: Uint8Array): void {
    if (this.bytesWith(content.length) > MAX_FETCH_BODY_BYTES)
      throw invalidRequest(`the bodies under way are over the limit of ${MAX_FETCH_BODY_BYTES} bytes`);
    this.call.hold(content.length - this.body.length, "a request's body");
    this.body = new Uint8Array(content);
  }

  start(head: Uint8Array): number {
    if (this.bodyBytes.size >= MAX_FETCHES) throw invalidRequest(`${MAX_FETCHES} are already under way`);
    const id = this.count++;
    this.unsent.set(id, { ...parseRequest(head), body: this.body });
    this.bodyBytes.set(id, this.body.length);
    this.body = NOTHING;
    return id;
  }

  cancel(id: number): number {
    if (this.underWay.delete(id)) this.cancelled.push(id);
    this.unsent.delete(id);
    this.completions = this.completions.filter((completion) => completion.id !== id);
    this.release(id);
    return 0;
  }

  /** A negative limit is none. */
  wait(microseconds: number): number {
    if (this.completions.length === 0) {
      this.completions = this.nextCompletions(microseconds < 0 ? undefined : microseconds / 1000);
      for (const { id } of this.completions) this.underWay.delete(id);
    }
    const completion = this.completions.shift();
    if (!completion) return NO_ANSWER;
    this.answer = completion.answer;
    this.release(completion.id);
    return completion.id;
  }

  /** A lone request or timer needs no round, and is as cheap as any other guest's. */
  private nextCompletions(limitMs: number | undefined): Completion[] {
    const { host } = this.call;
    const send = Array.from(this.unsent, ([id, request]) => ({ id, request }));
    const { cancelled: cancel } = this;
    this.unsent.clear();
    this.cancelled = [];
    const [only] = send;
    if (this.underWay.size === 0 && cancel.length === 0) {
      if (only && send.length === 1 && limitMs === undefined)
        return [{ id: only.id, answer: host.http(only.request) }];
      if (!only && limitMs !== undefined) {
        host.sleep(Math.round(limitMs * 1e6));
        return [];
      }
    }
    for (const { id } of send) this.underWay.add(id);
    return host.round({ send, cancel, limitMs });
  }

  private bytesWith(more: number): number {
    return [...this.bodyBytes.values()].reduce((sum, length) => sum + length, more);
  }

  private release(id: number): void {
    this.call.tryHold(-(this.bodyBytes.get(id) ?? 0));
    this.bodyBytes.delete(id);
  }
}
