import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { type Author, checkExpectedVersion } from '#platform/versioning';
import { Binaries } from '../binaries';
import { decideUpdate, type Edit } from '../domain/decide';
import { FUNCTION_KIND, type FunctionVersion } from '../domain/definition';
import { FunctionHistory, requireExisting } from '../function-history';
import { FunctionNames } from '../function-names';
import { FunctionWriter } from './function-writer';

export class UpdateFunction extends Command<FunctionVersion> {
  constructor(
    readonly name: string,
    readonly edit: Omit<Edit, 'wasm_hash'>,
    readonly author: Author,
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
  ) {}

  async execute({ name, edit, author }: UpdateFunction): Promise<FunctionVersion> {
    return this.writer.change(await this.names.require(name), author, async (current) => {
      const { snapshot, version } = requireExisting(name, current);
      checkExpectedVersion(FUNCTION_KIND, author.expectedVersion, version);
      const decision = decideUpdate(this.history.open(snapshot), edit);
      if (decision) await this.binaries.checkRuns(snapshot, decision.content);
      return decision;
    });
  }
}
