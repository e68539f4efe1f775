import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import { AnnalError } from '#base/errors';
import { FunctionNames } from '#features/functions';
import { type Invocation, InvocationRecords } from '#features/invocation-log';

export class GetInvocation extends Query<Invocation> {
  constructor(
    readonly environment: string,
    readonly name: string,
    readonly id: string,
  ) {
    super();
  }
}

@QueryHandler(GetInvocation)
export class GetInvocationHandler implements IQueryHandler<GetInvocation> {
  constructor(
    private readonly names: FunctionNames,
    private readonly records: InvocationRecords,
  ) {}

  async execute({ environment, name, id }: GetInvocation): Promise<Invocation> {
    const invocation = await this.records.get((await this.names.require(environment, name)).id, id);
    if (invocation) return invocation;
    throw new AnnalError(
      'INVOCATION_NOT_FOUND',
      `"${name}" has no such invocation. A record takes up to a second to appear, and expires in time.`,
    );
  }
}
