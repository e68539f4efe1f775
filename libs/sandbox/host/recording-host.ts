import type { Completion, HttpAnswer, HttpRequest, Round } from '../outbound/exchange';
import type { Host } from './host';
import { BodyKeeper } from './kept-bodies';
import { Entry, type Exchange, hashOf, type RoundEntry, type TraceBuffer } from './trace';

const json = (value: unknown): Buffer => Buffer.from(JSON.stringify(value));
const reading = Buffer.alloc(8);

function entriesOf(answer: HttpAnswer): [kind: number, content: Uint8Array][] {
  if ('error' in answer) return [[Entry.answer, json(answer)]];
  const { body, ...head } = answer;
  return [
    [Entry.answer, json(head)],
    [Entry.body, body],
  ];
}

/** Writes another host's answers to a trace. */
export class RecordingHost implements Host {
  readonly epochMs: number;
  private readonly bodies = new BodyKeeper();

  constructor(
    private readonly host: Host,
    private readonly traceBuffer: TraceBuffer,
  ) {
    this.epochMs = host.epochMs;
    traceBuffer.begin(host.epochMs);
  }

  elapsed(): number {
    const elapsed = this.host.elapsed();
    reading.writeDoubleLE(elapsed);
    this.traceBuffer.append([Entry.clock, reading]);
    return elapsed;
  }

  sleep(nanoseconds: number): void {
    this.host.sleep(nanoseconds);
  }

  random(target: Uint8Array): void {
    this.host.random(target);
    this.traceBuffer.append([Entry.random, target]);
  }

  http(request: HttpRequest): HttpAnswer {
    this.appendRequest(request);
    const answer = this.host.http(request);
    this.traceBuffer.append(...entriesOf(answer));
    return answer;
  }

  round(round: Round): Completion[] {
    this.traceBuffer.allowRounds();
    for (const { id, request } of round.send) this.appendRequest(request, id);
    const startedAt = this.host.elapsed();
    const completions = this.host.round(round);
    const ids = completions.map(({ id }) => id);
    const entry: RoundEntry = { limitMs: round.limitMs, startedAt, endedAt: this.host.elapsed(), ids };
    this.traceBuffer.append(
      [Entry.round, json(entry)],
      ...completions.flatMap(({ answer }) => entriesOf(answer)),
    );
    return completions;
  }

  private appendRequest({ method, url, body }: HttpRequest, id?: number): void {
    const exchange: Exchange = { method, url, bodyHash: hashOf(body), id };
    const kept = body.length > 0 ? this.bodies.keep(body) : undefined;
    const entry = json({ ...exchange, body: kept });
    if (kept) this.traceBuffer.extend(entry.length - json(exchange).length);
    this.traceBuffer.append([Entry.request, entry]);
  }
}
