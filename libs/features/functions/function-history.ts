import { Injectable } from '@nestjs/common';
import { Vault } from '#platform/secrets';
import { Versions } from '#platform/versioning';
import { EventLog } from '#storage/event-log';
import type { OpenSecrets } from './domain/decide';
import {
  type Definition,
  FUNCTION_KIND,
  type FunctionState,
  type FunctionVersion,
  mapSecrets,
} from './domain/definition';
import { requireExisting } from './domain/guards';
import { functionNotFound } from './domain/name';
import { FunctionNames } from './function-names';
import { mapSecretsInTurns } from './secrets-in-turns';

/** The versions of functions, straight from the log. */
@Injectable()
export class FunctionHistory extends Versions<Definition> {
  private readonly opening = new WeakMap<FunctionState, Promise<FunctionState>>();
  private readonly opened = new WeakMap<FunctionState, FunctionState>();

  constructor(
    log: EventLog,
    private readonly names: FunctionNames,
    private readonly vault: Vault,
  ) {
    super(log, FUNCTION_KIND);
  }

  /** The latest version of this name, which may be its deletion. */
  async named(environment: string, name: string): Promise<FunctionVersion> {
    const latest = await this.latest(await this.names.require(environment, name));
    if (!latest) throw functionNotFound(name);
    return latest;
  }

  /** The latest version of a function that has not been deleted. */
  async existing(environment: string, name: string): Promise<FunctionVersion> {
    return requireExisting(name, await this.named(environment, name));
  }

  async versionNamed(environment: string, name: string, version: number): Promise<FunctionVersion> {
    return this.at((await this.named(environment, name)).snapshot, version);
  }

  /** The state with its secrets in plain text. */
  readonly open: OpenSecrets = (state) =>
    this.opened.get(state) ?? mapSecrets(state, (sealed) => this.vault.openText(sealed, state.id));

  /** The same, without holding the thread for long. After it, `open` is quick for this very state. */
  async openInTurns(state: FunctionState): Promise<FunctionState> {
    const opening =
      this.opening.get(state) ?? mapSecretsInTurns(state, (sealed) => this.vault.openText(sealed, state.id));
    this.opening.set(state, opening);
    const opened = await opening;
    this.opened.set(state, opened);
    return opened;
  }
}
