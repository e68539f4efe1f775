import {
  bodyBytesOf,
  type Completion,
  type HttpRequest,
  responsesIn,
  type Round,
} from '../outbound/exchange';
import type { RoomRequest, SentRequest } from '../outbound/outbound';

/** Of a call's replies, one at a time may be larger than this. */
const SMALL_REPLY_BYTES = 256 * 1024;

/** Stands between a reply and the memory that it asks for. */
export type Gate = (askForRoom: RoomRequest) => RoomRequest;

/** One call's requests that are under way together, and the answers that its guest has yet to take. */
export class Overlap {
  private readonly underWay = new Map<number, SentRequest>();
  private completions: Completion[] = [];
  /** The replies that want to be large, each with what lets it go on. The first one has its turn. */
  private readonly large = new Map<number, () => void>();
  private resolve?: (completions: Completion[]) => void;
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly start: (request: HttpRequest, gate: Gate) => SentRequest,
    /** Counts so many bytes for the answers that wait here. */
    private readonly hold: (bytes: number) => void,
  ) {}

  round({ send, cancel, limitMs }: Round): Promise<Completion[]> {
    for (const id of cancel) this.cancel(id);
    for (const { id, request } of send) this.send(id, request);
    return new Promise((resolve) => {
      this.resolve = resolve;
      if (this.completions.length > 0) this.endRound();
      else if (limitMs !== undefined) this.timer = setTimeout(this.endRound, Math.ceil(limitMs));
    });
  }

  close(): void {
    this.large.clear();
    for (const id of this.underWay.keys()) this.cancel(id);
    this.completions = [];
    this.endRound();
    this.hold(0);
  }

  private send(id: number, request: HttpRequest): void {
    const sent = this.start(request, (askForRoom) => (bytes, grant) => {
      if (bytes <= SMALL_REPLY_BYTES) return askForRoom(bytes, grant);
      this.large.set(id, () => askForRoom(bytes, grant));
      if (this.firstLarge === id) askForRoom(bytes, grant);
    });
    this.underWay.set(id, sent);
    void sent.answer.then((answer) => {
      if (!this.underWay.delete(id)) return;
      const completion = { id, answer };
      // Later, so that answers which come together cost the guest one run.
      if (this.completions.push(completion) === 1) setImmediate(this.endRoundIfAnswered);
      this.hold(bodyBytesOf(responsesIn(this.completions)));
      if (this.firstLarge !== id) this.large.delete(id);
    });
  }

  private cancel(id: number): void {
    this.underWay.get(id)?.cancel();
    this.underWay.delete(id);
    this.completions = this.completions.filter((completion) => completion.id !== id);
    this.passTurn(id);
  }

  private readonly endRoundIfAnswered = (): void => {
    if (this.completions.length > 0) this.endRound();
  };

  private readonly endRound = (): void => {
    const { resolve, completions } = this;
    if (!resolve) return;
    clearTimeout(this.timer);
    this.resolve = undefined;
    this.completions = [];
    this.hold(0);
    for (const { id } of completions) this.passTurn(id);
    resolve(completions);
  };

  private get firstLarge(): number | undefined {
    return this.large.keys().next().value;
  }

  private passTurn(id: number): void {
    const hadTurn = this.firstLarge === id;
    this.large.delete(id);
    if (hadTurn) this.large.values().next().value?.();
  }
}
