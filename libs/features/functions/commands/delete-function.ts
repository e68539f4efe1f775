import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import type { Author } from '#platform/versioning';
import { decideDelete } from '../domain/decide';
import { FunctionNames } from '../function-names';
import { FunctionWriter } from './function-writer';

export class DeleteFunction extends Command<void> {
  constructor(
    readonly environment: string,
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

  async execute({ environment, name, author }: DeleteFunction): Promise<void> {
    const command = { name, expectedVersion: author.expectedVersion };
    await this.writer.append(await this.names.require(environment, name), author, (current) =>
      decideDelete(current, command),
    );
  }
}
