import { randomUUID } from 'node:crypto';
import { backOff, sleep } from '#base/async';
import { StoreUnavailableError } from '#base/errors';
import {
  type EventLog,
  type NewEvent,
  type Position,
  type StoredEvent,
  UnknownPositionError,
  WrongVersionError,
} from './event-log';

const CONTENTION_LIMIT_MS = 10_000;

/** Ids are random, never derived: two writers with one id would both be told that they succeeded. */
export function newEvent<Data>(type: string, data: Data): NewEvent<Data> {
  return { id: randomUUID(), type, data };
}

export async function lastEvent<Data>(log: EventLog, stream: string): Promise<StoredEvent<Data> | undefined> {
  const [event] = await log.read<Data>(stream, { direction: 'backwards', limit: 1 });
  return event;
}

export async function eventAt<Data>(
  log: EventLog,
  stream: string,
  version: number,
): Promise<StoredEvent<Data> | undefined> {
  const [event] = await log.read<Data>(stream, { direction: 'forwards', from: version, limit: 1 });
  return event;
}

/** Whether the log can be read on from `position`. After a restore it may lie past the end, or inside another event. */
export async function hasPosition(log: EventLog, position: Position): Promise<boolean> {
  try {
    await log.readAll({ after: position }, 1);
    return true;
  } catch (error) {
    if (error instanceof UnknownPositionError) return false;
    throw error;
  }
}

/** Runs a read-decide-append again for as long as other writers get in first. */
export async function retryOnConflict<T>(log: EventLog, attempt: () => Promise<T>): Promise<T> {
  const deadline = performance.now() + CONTENTION_LIMIT_MS;
  for (let conflicts = 0; ; conflicts++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof WrongVersionError)) throw error;
      if (performance.now() > deadline) throw new StoreUnavailableError(log.store, error);
      if (conflicts > 0) await sleep(backOff(conflicts, 1, 20));
    }
  }
}
