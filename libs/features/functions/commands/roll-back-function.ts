import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { type Author, checkExpectedVersion, checkRollbackTarget } from '#platform/versioning';
import { decideRollback, type RollbackOptions } from '../domain/decide';
import { FUNCTION_KIND, type FunctionVersion } from '../domain/definition';
import { functionNotFound } from '../domain/name';
import { FunctionHistory } from '../function-history';
import { FunctionNames } from '../function-names';
import { FunctionWriter } from './function-writer';

export class RollBackFunction extends Command<FunctionVersion> {
  constructor(
    readonly name: string,
    readonly targetVersion: number,
    readonly options: RollbackOptions,
    readonly author: Author,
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

  async execute({ name, targetVersion, options, author }: RollBackFunction): Promise<FunctionVersion> {
    const id = await this.names.require(name);
    return this.writer.change(id, author, async (current) => {
      if (!current) throw functionNotFound(name);
      checkExpectedVersion(FUNCTION_KIND, author.expectedVersion, current.version);
      const target = await this.history.at(id, targetVersion);
      checkRollbackTarget(target);
      const today = options.keep_secrets ? this.history.open(current.snapshot) : current.snapshot;
      return decideRollback(today, { ...target, snapshot: this.history.open(target.snapshot) }, options);
    });
  }
}
