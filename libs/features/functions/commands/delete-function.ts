import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { type Author, checkExpectedVersion } from '#platform/versioning';
import { definitionOf, FUNCTION_KIND } from '../domain/definition';
import { requireExisting } from '../function-history';
import { FunctionNames } from '../function-names';
import { FunctionWriter } from './function-writer';

export class DeleteFunction extends Command<void> {
  constructor(
    readonly name: string,
    readonly author: Author,
  ) {
    super();
  }
}

@CommandHandler(DeleteFunction)
export class DeleteFunctionHandler implements ICommandHandler<DeleteFunction> {
  constructor(
    private readonly names: FunctionNames,
    private readonly writer: FunctionWriter,
  ) {}

  /** Opens no secret, so a function whose key is lost can still be deleted. */
  async execute({ name, author }: DeleteFunction): Promise<void> {
    await this.writer.append(await this.names.require(name), author, (current) => {
      const { snapshot, version } = requireExisting(name, current);
      checkExpectedVersion(FUNCTION_KIND, author.expectedVersion, version);
      return Promise.resolve({ changeType: 'delete', content: definitionOf(snapshot) });
    });
  }
}
