import { Op } from './encode';
import { readOpcode, skipImmediates } from './instructions';
import { Reader } from './reader';

/** No path through a function runs more instructions than this without a check. */
const MAX_RUN = 100;
/** What a call costs when it begins, and again when it has returned. */
const CALL_COST = 20;

const [BLOCK, LOOP, IF, ELSE, TRY, DELEGATE, TRY_TABLE] = [0x02, 0x03, 0x04, 0x05, 0x06, 0x18, 0x1f];
const [BR, BR_IF, BR_TABLE, BR_ON_NULL, BR_ON_NON_NULL, CALL_REF] = [0x0c, 0x0d, 0x0e, 0xd5, 0xd6, 0x14];

/** A place in a function's code where fuel is spent, for the longest path that leads there from another. */
export interface FuelCheck {
  at: number;
  cost: number;
}

interface Frame {
  /** Only for a loop, whose label is at its start. */
  head?: FuelCheck;
  /** The most unpaid instructions with which a path reaches its `else` or its end. */
  unpaid: number;
}

/** Whether the instruction at the reader, whose opcode has been read, may run the guest's own code and return. */
export function callsGuest(opcode: number, immediates: Reader, importCount: number): boolean {
  if (opcode === Op.call) return immediates.u32() >= importCount;
  return opcode === Op.callIndirect || opcode === CALL_REF;
}

/** In order: the function's start, each loop's, the return from each call, and wherever a path grows long. */
export function placeFuelChecks(code: Reader, importCount: number): FuelCheck[] {
  const reader = new Reader(code.bytes, code.at, code.end);
  const checks: FuelCheck[] = [];
  const frames: Frame[] = [{ unpaid: 0 }];
  let unpaid = 0;
  const check = (extra: number): FuelCheck => {
    const added = { at: reader.at, cost: unpaid + extra };
    checks.push(added);
    unpaid = 0;
    return added;
  };
  const branch = (label: number): void => {
    const frame = frames[frames.length - 1 - label] as Frame;
    if (frame.head) frame.head.cost = Math.max(frame.head.cost, unpaid);
    else frame.unpaid = Math.max(frame.unpaid, unpaid);
  };

  check(CALL_COST);
  while (!reader.done) {
    if (unpaid >= MAX_RUN) check(0);
    const opcode = readOpcode(reader);
    const start = reader.at;
    skipImmediates(reader, opcode);
    const immediates = (): Reader => new Reader(reader.bytes, start, reader.at);
    unpaid++;
    switch (opcode) {
      case BLOCK:
      case TRY:
      case TRY_TABLE:
        frames.push({ unpaid: 0 });
        break;
      case IF:
        frames.push({ unpaid });
        break;
      case LOOP:
        frames.push({ head: check(0), unpaid: 0 });
        break;
      case ELSE:
        // Both arms count as if they followed each other, which is never too little.
        branch(0);
        unpaid = (frames.at(-1) as Frame).unpaid;
        break;
      case Op.end:
      case DELEGATE:
        unpaid = Math.max(unpaid, (frames.pop() as Frame).unpaid);
        break;
      case BR:
      case BR_IF:
      case BR_ON_NULL:
      case BR_ON_NON_NULL:
        branch(immediates().u32());
        break;
      case BR_TABLE: {
        const labels = immediates();
        for (let left = labels.u32(); left >= 0; left--) branch(labels.u32());
        break;
      }
      case Op.call:
      case Op.callIndirect:
      case CALL_REF:
        if (callsGuest(opcode, immediates(), importCount)) check(CALL_COST);
    }
  }
  return checks;
}
