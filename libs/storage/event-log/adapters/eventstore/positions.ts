import { type Position, START } from '../../event-log';

const WIDTH = 16;

/** Any message of the server's that holds a position. Its numbers are decimal text. */
interface HasPosition {
  getCommitPosition(): string;
  getPreparePosition(): string;
}

const toHex = (decimal: string): string => BigInt(decimal).toString(16).padStart(WIDTH, '0');
const toDecimal = (hex: string): string => BigInt(`0x${hex}`).toString();

/** Both numbers in hexadecimal of a fixed width, so that positions compare as strings. */
export function toPosition(message: HasPosition | undefined): Position {
  if (!message) throw new Error('EventStoreDB gave no position');
  return toHex(message.getCommitPosition()) + toHex(message.getPreparePosition());
}

export function toServerPosition(position: Position): { commit: string; prepare: string } {
  return { commit: toDecimal(position.slice(0, WIDTH)), prepare: toDecimal(position.slice(WIDTH)) };
}

export function later(one: Position, other: Position): Position {
  return one > other ? one : other;
}

/** An event is never prepared after it is committed. */
export function isPosition(text: string): boolean {
  return text === START || (/^[0-9a-f]{32}$/.test(text) && text.slice(0, WIDTH) >= text.slice(WIDTH));
}
