import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import type { AuthorWithRights } from '#platform/versioning';
import { Binaries } from '../binaries';
import { decideUpdate } from '../domain/decide';
import type { FunctionVersion } from '../domain/definition';
import type { Edit } from '../domain/edit';
import { checkMayGrant } from '../domain/grants';
import type { RolloutRequest } from '../domain/rollout/rollout';
import { FunctionHistory } from '../function-history';
import { FunctionNames } from '../function-names';
import { Rollouts } from '../rollouts/rollouts';
import { FunctionWriter } from './function-writer';

export class UpdateFunction extends Command<FunctionVersion> {
  constructor(
    readonly environment: string,
    readonly name: string,
    readonly edit: Omit<Edit, 'wasm_hash' | 'rollout'> & { rollout?: RolloutRequest },
    readonly author: AuthorWithRights,
  ) {
    super();
  }
}

@CommandHandler(UpdateFunction)
export class UpdateFunctionHandler implements ICommandHandler<UpdateFunction> {
  constructor(
    private readonly names: FunctionNames,
    private readonly history: FunctionHistory,
    private readonly writer: FunctionWriter,
    private readonly binaries: Binaries,
    private readonly rollouts: Rollouts,
  ) {}

  async execute({ environment, name, edit, author }: UpdateFunction): Promise<FunctionVersion> {
    return this.writer.change(await this.names.require(environment, name), author, async (current) => {
      const rollout = await this.rollouts.startOn(current, edit.rollout);
      const command = { name, edit: { ...edit, rollout }, expectedVersion: author.expectedVersion };
      const decision = decideUpdate(current, command, this.history.open);
      if (!decision) return undefined;
      checkMayGrant(decision.content, author.rights);
      await this.binaries.checkRuns(current?.snapshot, decision.content);
      return decision;
    });
  }
}
