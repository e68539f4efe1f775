import { isLosslessNumber } from 'lossless-json';
import { z } from 'zod';
import type { DatabaseChange } from './database-change';

export interface PostedChange extends DatabaseChange {
  /** Names the change, so that a repeat can be told. */
  cause?: string[];
}

/** What Annal itself knows of a change as it arrives. */
export interface Arrival {
  timestamp: string;
  /** Sorts above that of every change that arrived before it. */
  sequence: string;
}

export const table = z.string().min(1).max(255);
export const row = z.unknown().default(null);

/** A number's digits, or a string that is not empty. */
export function textOf(value: unknown): string | undefined {
  if (isLosslessNumber(value)) return value.value;
  return typeof value === 'string' && value !== '' ? value : undefined;
}
