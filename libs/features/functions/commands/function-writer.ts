import { Injectable } from '@nestjs/common';
import type { ScopedId } from '#base/environments';
import { Environments } from '#platform/environments';
import { Vault } from '#platform/secrets';
import type { Author, Decide } from '#platform/versioning';
import { storedConfig } from '../domain/config';
import { type Definition, type FunctionVersion, secretsOf } from '../domain/definition';
import { unlessDeleted } from '../domain/guards';
import { FunctionHistory } from '../function-history';
import { FunctionRegistry } from '../function-registry';
import { mapSecretsInTurns } from '../secrets-in-turns';

/** What every command on a function has in common. */
@Injectable()
export class FunctionWriter {
  constructor(
    private readonly history: FunctionHistory,
    private readonly registry: FunctionRegistry,
    private readonly vault: Vault,
    private readonly environments: Environments,
  ) {}

  /** `decide` gives a definition with open secrets, which are sealed here with the current key. */
  change(key: ScopedId, author: Author, decide: Decide<Definition>): Promise<FunctionVersion> {
    return this.append(key, author, async (current) => {
      // A secret that cannot be opened fails only the rule that needs it.
      if (current) await this.history.openInTurns(current.snapshot).catch(() => undefined);
      const decision = await decide(current);
      if (!decision || secretsOf(decision.content).size === 0) return decision;
      const sealer = await this.vault.sealer();
      const content = await mapSecretsInTurns(decision.content, (secret) => sealer.text(secret, key.id));
      return { ...decision, content };
    });
  }

  /** `decide` gives a definition whose secrets are still sealed. */
  async append(key: ScopedId, author: Author, decide: Decide<Definition>): Promise<FunctionVersion> {
    let isAdded = false;
    const version = await this.history.change(key, author, async (current) => {
      const decision = await decide(current);
      isAdded = !!decision && !unlessDeleted(current);
      return (
        decision && {
          ...decision,
          content: {
            ...decision.content,
            config: storedConfig(decision.content.config, decision.content.name),
          },
        }
      );
    });
    // The write is done. If a baseline cannot be read now, the registry gets to it by following the log.
    await this.registry.load(version.snapshot).catch(() => undefined);
    // The environment may have been deleted while the function was on its way.
    if (isAdded) await this.environments.keep(key.environment_id, author.actor);
    return version;
  }
}
