import type { Position as ServerPosition } from '@eventstore/db-client';
import { type Position, START } from '../../event-log';

const WIDTH = 16;

/** Both numbers in hexadecimal of a fixed width, so that positions compare as strings. */
export function toPosition(position: ServerPosition | undefined): Position {
  if (!position) throw new Error('EventStoreDB gave no position');
  return [position.commit, position.prepare].map((part) => part.toString(16).padStart(WIDTH, '0')).join('');
}

export function toServerPosition(position: Position): ServerPosition | 'start' {
  if (position === START) return 'start';
  return { commit: BigInt(`0x${position.slice(0, WIDTH)}`), prepare: BigInt(`0x${position.slice(WIDTH)}`) };
}

/** An event is never prepared after it is committed. */
export function isPosition(text: string): boolean {
  return text === START || (/^[0-9a-f]{32}$/.test(text) && text.slice(0, WIDTH) >= text.slice(WIDTH));
}
