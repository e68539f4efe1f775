import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { EntitiesController, EntityHistory, entityRoutes, StreamsController } from '#features/entities';
import type { Access } from '#features/functions';
import { KvController, kvRoutes } from '#features/kv';
import {
  type DirectReply,
  type DirectRequest,
  DirectRequests,
  type InputOf,
  type Route,
} from '#platform/http';
import {
  type Guest,
  requireAccess,
  requireEntity,
  requireListing,
  requireSomeAccess,
  storeOf,
} from './domain/guest';
import { matchPath, REST, segmentsOf } from './domain/paths';

type Params = DirectRequest['params'];

interface Rule<Input = unknown> {
  /** Comes before any validation. It may give other parameters for the handler. */
  before(guest: Guest, params: Params): Params | void;
  /** For what only the validated input tells. */
  after?: (guest: Guest, input: Input) => Promise<void> | void;
}

interface OpenRoute {
  route: Route;
  template: string[];
  answer(guest: Guest, request: DirectRequest): Promise<DirectReply>;
}

/** The routes that a function can reach, each with its rule. A route that is not listed here is closed. */
@Injectable()
export class OpenRoutes {
  private readonly routes: OpenRoute[];
  /** An entity never changes its type. */
  private readonly entityTypes = new LRUCache<string, string>({ max: 10_000 });

  constructor(
    private readonly direct: DirectRequests,
    private readonly history: EntityHistory,
    kv: KvController,
    entities: EntitiesController,
    streams: StreamsController,
  ) {
    const { create, list, get, update, versions, version, diff, appendToStream, readStream } = entityRoutes;
    const ownStore: Rule = {
      before: (guest, params) => ({ ...params, store: storeOf(guest, params.store) }),
    };
    const someEntities = (access: Access) => (guest: Guest) => requireSomeAccess(guest, 'entities', access);
    const oneEntity = (access: Access): Rule<{ params: { id: string } }> => ({
      before: someEntities(access),
      after: async (guest, { params }) =>
        requireEntity(guest, access, await this.typeOf(guest.state.environment_id, params.id)),
    });
    const stream = (access: Access): Rule => ({
      before: (guest, { stream = '' }) => requireAccess(guest, 'streams', access, stream),
    });
    this.routes = [
      this.open(kvRoutes.get, (input) => kv.get(input), ownStore),
      this.open(kvRoutes.put, (input) => kv.put(input), ownStore),
      this.open(kvRoutes.add, (input) => kv.add(input), ownStore),
      this.open(kvRoutes.remove, (input) => kv.remove(input), ownStore),
      this.open(kvRoutes.list, (input) => kv.list(input), ownStore),
      this.open(create, (input) => entities.create(input), {
        before: someEntities('write'),
        after: (guest, { body }) => requireAccess(guest, 'entities', 'write', body.entity_type),
      }),
      this.open(list, (input) => entities.list(input), {
        before: someEntities('read'),
        after: (guest, { query }) => requireListing(guest, query.entity_type),
      }),
      this.open(get, (input) => entities.get(input), oneEntity('read')),
      this.open(update, (input) => entities.update(input), oneEntity('write')),
      this.open(versions, (input) => entities.versions(input), oneEntity('read')),
      this.open(version, (input) => entities.version(input), oneEntity('read')),
      this.open(diff, (input) => entities.diff(input), oneEntity('read')),
      this.open(appendToStream, (input) => streams.append(input), stream('write')),
      this.open(readStream, (input) => streams.read(input), stream('read')),
    ];
  }

  find(method: string, path: string): { open: OpenRoute; params: Params } | undefined {
    const segments = segmentsOf(path);
    for (const open of this.routes) {
      const params = open.route.method === method && matchPath(open.template, segments);
      if (params) return { open, params };
    }
    return undefined;
  }

  private open<R extends Route>(
    route: R,
    handle: (input: InputOf<R>) => unknown,
    rule: Rule<InputOf<NoInfer<R>>>,
  ): OpenRoute {
    return {
      route,
      template: segmentsOf(route.restParam ? route.path.replace(`{${route.restParam}}`, REST) : route.path),
      answer: (guest, request) => {
        const params = rule.before(guest, request.params) ?? request.params;
        return this.direct.answer(route, { ...request, params }, async (input) => {
          if (rule.after) await rule.after(guest, input);
          return handle(input);
        });
      },
    };
  }

  private async typeOf(environment: string, id: string): Promise<string> {
    const key = `${environment} ${id}`;
    const type =
      this.entityTypes.get(key) ?? (await this.history.require(environment, id)).snapshot.entity_type;
    this.entityTypes.set(key, type);
    return type;
  }
}
