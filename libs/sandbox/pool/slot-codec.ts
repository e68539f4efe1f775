import { type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import type { Task } from '../guest/runner';
import type { Call, Outcome } from '../types';
import type { Letter } from './protocol';
import { Field, type Parts, type Ring } from './ring';

const Flag = { record: 1, replay: 2, inMail: 4, traceTooLarge: 8 } as const;
const NOTHING = new Uint8Array();

/** The rest of an outcome, as JSON. Most calls have none. */
type Details = Partial<Pick<Outcome, 'failure' | 'logs' | 'divergences'>>;

/** How calls and outcomes are laid in a ring's slots. What does not fit goes by mail. */
export class Slots {
  constructor(
    private readonly ring: Ring,
    private readonly mail: MessagePort,
  ) {}

  /** Says whether it took a letter. */
  writeCall(slot: number, program: number, call: Call, isAnnexFree: boolean): boolean {
    const flags = (call.record ? Flag.record : 0) | (call.replay ? Flag.replay : 0);
    this.ring.set(slot, Field.program, program);
    return this.write(
      slot,
      [call.input, call.replay ?? NOTHING, JSON.stringify(call.variables)],
      flags,
      isAnnexFree,
    );
  }

  /** `mailed` is from the last letter that held parts. */
  readCall(slot: number, mailed: Parts | undefined): Task {
    const { ring } = this;
    const flags = ring.get(slot, Field.flags);
    const parts = flags & Flag.inMail ? mailed : undefined;
    return {
      program: ring.get(slot, Field.program),
      input: parts?.[0] ?? ring.bytes(slot, 0),
      variables: () => JSON.parse(parts?.[2] ?? ring.text(slot)) as string[],
      record: (flags & Flag.record) !== 0,
      replay: flags & Flag.replay ? (parts?.[1] ?? ring.bytes(slot, 1)) : undefined,
    };
  }

  /** A large outcome never uses the annex: by mail, the main thread gets it without copying. */
  writeOutcome(slot: number, outcome: Outcome): void {
    const { failure, logs, divergences, output, trace } = outcome;
    const hasDetails = failure ?? divergences ?? logs[0];
    const details = hasDetails ? JSON.stringify({ failure, logs, divergences } satisfies Details) : '';
    const parts: Parts = [output, typeof trace === 'object' ? trace : NOTHING, details];
    this.write(slot, parts, trace === 'too-large' ? Flag.traceTooLarge : 0, false);
    this.ring.set(slot, Field.durationMs, outcome.durationMs);
    this.ring.set(slot, Field.memoryPeak, outcome.memoryPeak);
  }

  readOutcome(slot: number, call: Call): Outcome {
    const { ring } = this;
    const flags = ring.get(slot, Field.flags);
    const mailed = flags & Flag.inMail ? receiveMessageOnPort(this.mail) : undefined;
    const parts = (mailed?.message as { parts: Parts } | undefined)?.parts;
    const bytes = (part: 0 | 1): Buffer =>
      parts ? Buffer.from(parts[part].buffer) : Buffer.from(ring.bytes(slot, part));
    const outcome: Outcome = {
      output: bytes(0),
      logs: [],
      durationMs: ring.get(slot, Field.durationMs),
      memoryPeak: ring.get(slot, Field.memoryPeak),
    };
    if (call.record) outcome.trace = flags & Flag.traceTooLarge ? 'too-large' : bytes(1);
    const details = parts?.[2] ?? ring.text(slot);
    return details === '' ? outcome : Object.assign(outcome, JSON.parse(details) as Details);
  }

  private write(slot: number, parts: Parts, flags: number, isAnnexFree: boolean): boolean {
    const isMailed = !this.ring.write(slot, parts, isAnnexFree);
    if (isMailed) {
      const [first, second] = [ownCopy(parts[0]), ownCopy(parts[1])];
      this.mail.postMessage({ parts: [first, second, parts[2]] } satisfies Letter, [
        first.buffer,
        second.buffer,
      ]);
    }
    this.ring.set(slot, Field.flags, flags | (isMailed ? Flag.inMail : 0));
    return isMailed;
  }
}

/** Posting a view would copy all that lies behind it. */
function ownCopy(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  return copy;
}
