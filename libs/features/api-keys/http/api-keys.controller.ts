import { randomUUID } from 'node:crypto';
import { Controller } from '@nestjs/common';
import { hashOfSecret, newSecret } from '#platform/access';
import { Input, type InputOf, pageOf, Reply, type ResultOf, Serve } from '#platform/http';
import { decideCreate, decideRevoke, isWithinEnvironments } from '../domain/decide';
import { KeyRegistry } from '../key-registry';
import { KeyUses } from '../key-uses';
import { apiKeyView } from '../views';
import * as routes from './routes';

@Controller()
export class ApiKeysController {
  constructor(
    private readonly registry: KeyRegistry,
    private readonly uses: KeyUses,
  ) {}

  @Serve(routes.create)
  async create(
    @Input() { body, caller }: InputOf<typeof routes.create>,
  ): Promise<ResultOf<typeof routes.create>> {
    const secret = newSecret();
    const wanted = { id: randomUUID(), ...body, hash: hashOfSecret(secret) };
    const { data } = await this.registry.change((keys) => decideCreate(keys, wanted, caller, new Date()));
    return new Reply(
      { ...apiKeyView(data.api_key, undefined), key: secret },
      { 'cache-control': 'no-store' },
    );
  }

  @Serve(routes.list)
  async list(@Input() { query, caller }: InputOf<typeof routes.list>): Promise<ResultOf<typeof routes.list>> {
    await this.registry.catchUp();
    const found = this.registry.keys
      .all()
      .filter((key) => key.name > (query.cursor ?? '') && isWithinEnvironments(key, caller))
      .sort((one, other) => (one.name < other.name ? -1 : 1));
    const { items, next_cursor } = pageOf(found, query.limit, ({ name }) => name);
    const usedAt = await this.uses.latest(items.map(({ id }) => id));
    return { keys: items.map((key) => apiKeyView(key, usedAt.get(key.id))), next_cursor };
  }

  @Serve(routes.revoke)
  async revoke(@Input() { params, caller }: InputOf<typeof routes.revoke>): Promise<void> {
    await this.registry.change((keys) => decideRevoke(keys, params.id, caller, new Date()));
  }
}
