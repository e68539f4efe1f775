import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import type { AuthorWithRights } from '#platform/versioning';
import { decideRollback, type RollbackOptions } from '../domain/decide';
import type { FunctionVersion } from '../domain/definition';
import { checkMayGrant } from '../domain/grants';
import { FunctionHistory } from '../function-history';
import { FunctionNames } from '../function-names';
import { FunctionWriter } from './function-writer';

export class RollBackFunction extends Command<FunctionVersion> {
  constructor(
    readonly environment: string,
    readonly name: string,
    readonly targetVersion: number,
    readonly options: RollbackOptions,
    readonly author: AuthorWithRights,
  ) {
    super();
  }
}

@CommandHandler(RollBackFunction)
export class RollBackFunctionHandler implements ICommandHandler<RollBackFunction> {
  constructor(
    private readonly names: FunctionNames,
    private readonly history: FunctionHistory,
    private readonly writer: FunctionWriter,
  ) {}

  async execute({
    environment,
    name,
    targetVersion,
    options,
    author,
  }: RollBackFunction): Promise<FunctionVersion> {
    const key = await this.names.require(environment, name);
    return this.writer.change(key, author, async (current) => {
      const target = { version: targetVersion, found: await this.history.find(key, targetVersion) };
      const command = { ...options, name, target, expectedVersion: author.expectedVersion };
      const decision = decideRollback(current, command, this.history.open);
      checkMayGrant(decision.content, author.rights);
      return decision;
    });
  }
}
