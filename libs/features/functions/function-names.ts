import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { EventLog, lastEvent, newEvent, retryOnConflict } from '#storage/event-log';
import { functionNotFound, isFunctionName } from './domain/name';

export const NAME_STREAM_PREFIX = 'ironflow:name:';

/** Binds each name to one id for ever, which makes names unique with no transaction. */
@Injectable()
export class FunctionNames {
  private readonly bound = new LRUCache<string, string>({ max: 20_000 });

  constructor(private readonly log: EventLog) {}

  async find(name: string): Promise<string | undefined> {
    if (!isFunctionName(name)) return undefined;
    const id =
      this.bound.get(name) ?? (await lastEvent<{ id: string }>(this.log, NAME_STREAM_PREFIX + name))?.data.id;
    this.bound.set(name, id);
    return id;
  }

  async require(name: string): Promise<string> {
    const id = await this.find(name);
    if (!id) throw functionNotFound(name);
    return id;
  }

  /** Whoever loses the race for a name gets the winner's id. */
  bind(name: string): Promise<string> {
    return retryOnConflict(this.log, async () => {
      const existing = await this.find(name);
      if (existing) return existing;
      const id = randomUUID();
      await this.log.append(NAME_STREAM_PREFIX + name, 0, [newEvent('FunctionNameBound', { name, id })]);
      return id;
    });
  }
}
