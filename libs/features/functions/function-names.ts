import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { ScopedId } from '#base/environments';
import { EventLog, lastEvent, newEvent, prefixIn, retryOnConflict } from '#storage/event-log';
import { functionNotFound, isFunctionName } from './domain/name';

export const NAME_STREAM_PREFIX = 'ironflow:name:';

/** Binds each name in an environment to one id for ever, which makes names unique with no transaction. */
@Injectable()
export class FunctionNames {
  private readonly bound = new LRUCache<string, string>({ max: 20_000 });

  constructor(private readonly log: EventLog) {}

  async find(environment: string, name: string): Promise<ScopedId | undefined> {
    if (!isFunctionName(name)) return undefined;
    const stream = streamOf(environment, name);
    const id = this.bound.get(stream) ?? (await lastEvent<{ id: string }>(this.log, stream))?.data.id;
    this.bound.set(stream, id);
    return id === undefined ? undefined : { environment_id: environment, id };
  }

  async require(environment: string, name: string): Promise<ScopedId> {
    const key = await this.find(environment, name);
    if (!key) throw functionNotFound(name);
    return key;
  }

  /** Whoever loses the race for a name gets the winner's id. */
  bind(environment: string, name: string): Promise<ScopedId> {
    return retryOnConflict(this.log, async () => {
      const existing = await this.find(environment, name);
      if (existing) return existing;
      const id = randomUUID();
      await this.log.append(streamOf(environment, name), 0, [newEvent('FunctionNameBound', { name, id })]);
      return { environment_id: environment, id };
    });
  }
}

function streamOf(environment: string, name: string): string {
  return prefixIn(environment, NAME_STREAM_PREFIX) + name;
}
