import { Controller } from '@nestjs/common';
import { qualified } from '#base/environments';
import { invalid } from '#base/errors';
import { hasTrailingSlash, Input, type InputOf, Reply, type ResultOf, Serve } from '#platform/http';
import { conditionsOf, keyNotFound } from '../domain';
import { KeyValues } from '../key-values';
import { headersOf, keyOf, valueHeadersOf } from './exchange';
import * as routes from './routes';

/** A URL for the key "" or "." arrives as the store's with a slash after it, and must not act on the whole store. */
function refuseEmptyKey(url: string | undefined): void {
  if (!hasTrailingSlash(url)) return;
  throw invalid(
    'key',
    'must not be empty. For the key ".", end the URL in /-?key=. and for the whole store, leave out the last slash',
  );
}

@Controller()
export class KvController {
  constructor(private readonly values: KeyValues) {}

  @Serve(routes.get)
  async get(
    @Input() { environment, params, query }: InputOf<typeof routes.get>,
  ): Promise<ResultOf<typeof routes.get>> {
    const key = keyOf(params, query);
    const entry = await this.values.get(qualified(environment, params.store), key);
    if (!entry) throw keyNotFound(key);
    return new Reply(entry.value, valueHeadersOf(entry));
  }

  @Serve(routes.put)
  async put(
    @Input() { environment, params, query, body, request }: InputOf<typeof routes.put>,
  ): Promise<ResultOf<typeof routes.put>> {
    const options = { ...conditionsOf(request.headers), ttl: query.ttl };
    const entry = await this.values.put(
      qualified(environment, params.store),
      keyOf(params, query),
      body,
      options,
    );
    return new Reply(undefined, headersOf(entry));
  }

  @Serve(routes.add)
  async add(
    @Input() { environment, params, query, request }: InputOf<typeof routes.add>,
  ): Promise<ResultOf<typeof routes.add>> {
    const options = { ...conditionsOf(request.headers), ttl: query.ttl };
    const entry = await this.values.add(
      qualified(environment, params.store),
      keyOf(params, query),
      query.add,
      options,
    );
    return new Reply(entry.value, { 'content-type': 'text/plain; charset=utf-8', ...headersOf(entry) });
  }

  @Serve(routes.remove)
  remove(
    @Input() { environment, params, query, request }: InputOf<typeof routes.remove>,
  ): Promise<ResultOf<typeof routes.remove>> {
    return this.values.delete(
      qualified(environment, params.store),
      keyOf(params, query),
      conditionsOf(request.headers),
    );
  }

  @Serve(routes.list)
  async list(
    @Input() { environment, params, query, request }: InputOf<typeof routes.list>,
  ): Promise<ResultOf<typeof routes.list>> {
    if (!request.url?.includes('?')) refuseEmptyKey(request.url);
    const { items, next_cursor } = await this.values.list(qualified(environment, params.store), query);
    return { keys: items, next_cursor };
  }

  @Serve(routes.empty)
  empty(
    @Input() { environment, params, request }: InputOf<typeof routes.empty>,
  ): Promise<ResultOf<typeof routes.empty>> {
    refuseEmptyKey(request.url);
    return this.values.empty(qualified(environment, params.store));
  }

  @Serve(routes.listStores)
  async listStores(
    @Input() { environment, query }: InputOf<typeof routes.listStores>,
  ): Promise<ResultOf<typeof routes.listStores>> {
    const { items, next_cursor } = await this.values.stores(environment, query);
    return { stores: items, next_cursor };
  }
}
