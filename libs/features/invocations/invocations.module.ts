import { Module } from '@nestjs/common';
import { FunctionsModule } from '#features/functions';
import { InvocationLogModule } from '#features/invocation-log';
import { CallRunner } from './call-runner';
import { CredentialMasking } from './credential-masking';
import { InvocationsController } from './http/invocations.controller';
import { InvokeEndpoint } from './http/invoke-endpoint';
import { LargeReplies } from './http/large-replies';
import { Invoker } from './invoker';
import { GetInvocationHandler } from './queries/get-invocation';
import { GetStatisticsHandler } from './queries/get-statistics';
import { ListInvocationsHandler } from './queries/list-invocations';
import { RateLimits } from './rate-limits';

@Module({
  imports: [FunctionsModule, InvocationLogModule],
  providers: [CallRunner, CredentialMasking, Invoker, RateLimits],
  exports: [CallRunner, Invoker, RateLimits],
})
export class InvocationsModule {}

@Module({
  imports: [InvocationsModule, FunctionsModule, InvocationLogModule],
  controllers: [InvocationsController],
  providers: [
    InvokeEndpoint,
    LargeReplies,
    ListInvocationsHandler,
    GetInvocationHandler,
    GetStatisticsHandler,
  ],
  exports: [InvokeEndpoint],
})
export class InvocationsApiModule {}
