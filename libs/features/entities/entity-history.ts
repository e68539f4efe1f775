import { Injectable } from '@nestjs/common';
import { type Author, type Decide, Versions } from '#platform/versioning';
import { EventLog } from '#storage/event-log';
import {
  ENTITY_KIND,
  type EntityContent,
  entityNotFound,
  type EntityVersion,
  isEntityId,
} from './domain/entity';
import { type EntityView, entityView } from './views';

/** An entity's write, as a Database trigger sees it. */
export interface RowChange {
  table: string;
  operation: 'INSERT' | 'UPDATE' | 'DELETE';
  old: EntityView | null;
  new: EntityView | null;
}

@Injectable()
export class EntityHistory extends Versions<EntityContent> {
  constructor(log: EventLog) {
    super(log, ENTITY_KIND);
  }

  /** The latest version, which may be a deletion. */
  async require(environment: string, id: string): Promise<EntityVersion> {
    const latest = isEntityId(id) ? await this.latest({ environment_id: environment, id }) : undefined;
    if (!latest) throw entityNotFound(id);
    return latest;
  }

  /** Adds a version to an entity whose id a client gave. */
  async amend(
    environment: string,
    id: string,
    author: Author,
    decide: Decide<EntityContent>,
  ): Promise<EntityView> {
    if (!isEntityId(id)) throw entityNotFound(id);
    return entityView((await this.change({ environment_id: environment, id }, author, decide)).snapshot);
  }

  /** A restore counts as an insert. */
  async rowChangeOf({ snapshot, version }: EntityVersion): Promise<RowChange> {
    const before = version > 1 ? (await this.at(snapshot, version - 1)).snapshot : undefined;
    const old = before && !before.is_deleted ? entityView(before) : null;
    if (snapshot.is_deleted) return { table: snapshot.entity_type, operation: 'DELETE', old, new: null };
    return {
      table: snapshot.entity_type,
      operation: old ? 'UPDATE' : 'INSERT',
      old,
      new: entityView(snapshot),
    };
  }
}
