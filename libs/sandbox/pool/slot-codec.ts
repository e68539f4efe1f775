import { type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import type { RunResult, Task } from '../guest/runner';
import type { ParkingTerms, Pause, Wait } from '../host/parking-host';
import { type HttpRequest, requestsIn } from '../outbound/exchange';
import type { Call, CallResult } from '../types';
import type { PortMessage } from './protocol';
import { Field, type Payload, type Ring } from './ring';

const Flag = { record: 1, replay: 2, inMessage: 4, traceTooLarge: 8, resume: 16 } as const;
const NOTHING = new Uint8Array();

/** The rest of a result, as JSON. Most calls have none. */
type Details = Partial<Pick<CallResult, 'failure' | 'logs' | 'divergences'>> & { pause?: PauseDetails };

/** A pause's journal and the bodies of its requests take the place of the output. */
interface PauseDetails {
  wait: Wait;
  ranMs: number;
  journalBytes: number;
  bodyBytes: number[];
}

const requestsOf = (wait: Wait): HttpRequest[] => (wait.kind === 'request' ? requestsIn(wait.request) : []);

/** It takes the bodies out of the pause. */
function encodePause({ wait, journal, ranMs }: Pause): [Uint8Array, PauseDetails] {
  const requests = requestsOf(wait);
  const bodies = requests.map(({ body }) => body);
  for (const request of requests) request.body = NOTHING;
  const bodyBytes = bodies.map(({ length }) => length);
  const bytes = bodyBytes.some(Boolean) ? Buffer.concat([journal, ...bodies]) : journal;
  return [bytes, { wait, ranMs, journalBytes: journal.length, bodyBytes }];
}

function decodePause(bytes: Uint8Array, { wait, ranMs, journalBytes, bodyBytes }: PauseDetails): Pause {
  let at = journalBytes;
  requestsOf(wait).forEach((request, index) => {
    request.body = bytes.subarray(at, at + (bodyBytes[index] ?? 0));
    at += request.body.length;
  });
  // A view would keep the body, or a whole slab of Node's buffer pool, for as long as the call is parked.
  return { wait, ranMs, journal: new Uint8Array(bytes.subarray(0, journalBytes)) };
}

/** How calls and results are encoded in a ring's slots. What does not fit goes through the message port. */
export class SlotCodec {
  constructor(
    private readonly ring: Ring,
    private readonly port: MessagePort,
  ) {}

  /** True if the call did not fit, and was sent as a message. */
  writeCall(
    slot: number,
    program: number,
    call: Call,
    terms: ParkingTerms,
    isOverflowFree: boolean,
  ): boolean {
    const flags =
      (call.record ? Flag.record : 0) | (call.replay ? Flag.replay : 0) | (terms.journal ? Flag.resume : 0);
    this.ring.set(slot, Field.budgetMs, terms.budgetMs);
    this.ring.set(slot, Field.expectedWaitMs, terms.expectedWaitMs);
    this.ring.set(slot, Field.program, program);
    return this.write(
      slot,
      [call.input, call.replay ?? terms.journal ?? NOTHING, JSON.stringify(call.variables)],
      flags,
      isOverflowFree,
    );
  }

  /** `posted` is the payload of the last message that had one. */
  readCall(slot: number, posted: Payload | undefined): Task {
    const { ring } = this;
    const flags = ring.get(slot, Field.flags);
    const payload = flags & Flag.inMessage ? posted : undefined;
    const second = payload?.[1] ?? ring.bytes(slot, 1);
    return {
      program: ring.get(slot, Field.program),
      input: payload?.[0] ?? ring.bytes(slot, 0),
      variables: () => JSON.parse(payload?.[2] ?? ring.text(slot)) as string[],
      record: (flags & Flag.record) !== 0,
      replay: flags & Flag.replay ? second : undefined,
      parking: {
        budgetMs: ring.get(slot, Field.budgetMs),
        expectedWaitMs: ring.get(slot, Field.expectedWaitMs),
        journal: flags & Flag.resume ? second : undefined,
      },
    };
  }

  /** A large result never uses the overflow area: as a message, the main thread gets it without copying. */
  writeResult(slot: number, result: RunResult): void {
    const { failure, logs, divergences, trace } = result;
    const [output, pause] = result.pause ? encodePause(result.pause) : [result.output];
    const hasDetails = failure ?? divergences ?? pause ?? logs[0];
    const details = hasDetails ? JSON.stringify({ failure, logs, divergences, pause } satisfies Details) : '';
    const payload: Payload = [output, typeof trace === 'object' ? trace : NOTHING, details];
    this.write(slot, payload, trace === 'too-large' ? Flag.traceTooLarge : 0, false);
    this.ring.set(slot, Field.durationMs, result.durationMs);
    this.ring.set(slot, Field.memoryPeak, result.memoryPeak);
  }

  readResult(slot: number, call: Call): RunResult {
    const { ring } = this;
    const flags = ring.get(slot, Field.flags);
    const posted = flags & Flag.inMessage ? receiveMessageOnPort(this.port) : undefined;
    const payload = (posted?.message as { payload: Payload } | undefined)?.payload;
    const bytes = (part: 0 | 1): Buffer =>
      payload ? Buffer.from(payload[part].buffer) : Buffer.from(ring.bytes(slot, part));
    const result: CallResult = {
      output: bytes(0),
      logs: [],
      durationMs: ring.get(slot, Field.durationMs),
      memoryPeak: ring.get(slot, Field.memoryPeak),
    };
    if (call.record) result.trace = flags & Flag.traceTooLarge ? 'too-large' : bytes(1);
    const details = payload?.[2] ?? ring.text(slot);
    if (details === '') return result;
    const { pause, ...rest } = JSON.parse(details) as Details;
    return Object.assign(
      result,
      rest,
      pause && { output: NOTHING, pause: decodePause(result.output, pause) },
    );
  }

  private write(slot: number, payload: Payload, flags: number, isOverflowFree: boolean): boolean {
    const isPosted = !this.ring.write(slot, payload, isOverflowFree);
    if (isPosted) {
      const [first, second] = [ownCopy(payload[0]), ownCopy(payload[1])];
      this.port.postMessage({ payload: [first, second, payload[2]] } satisfies PortMessage, [
        first.buffer,
        second.buffer,
      ]);
    }
    this.ring.set(slot, Field.flags, flags | (isPosted ? Flag.inMessage : 0));
    return isPosted;
  }
}

/** Posting a view would copy its whole underlying buffer. */
function ownCopy(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  return copy;
}
