import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import { scopedRequestOf } from '#platform/http';
import { FunctionNames } from '../function-names';

/** Refuses a request for a name that was never deployed, before its body is taken. */
@Injectable()
export class KnownFunctionGuard implements CanActivate {
  constructor(private readonly names: FunctionNames) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const { environment, params } = scopedRequestOf(context);
    await this.names.require(environment, params.name);
    return true;
  }
}
