import { Module } from '@nestjs/common';
import { DeliveriesModule } from '#features/deliveries';
import { EntitiesController, EntitiesModule, StreamsController } from '#features/entities';
import { FunctionsModule } from '#features/functions';
import { InvocationsModule } from '#features/invocations';
import { KvController, KvModule } from '#features/kv';
import { DirectRequests } from '#platform/http';
import { GuestCalls } from './guest-calls';
import { InternalApi } from './internal-api';
import { OpenRoutes } from './open-routes';

/** The controllers are providers here, so a worker has their handlers and still serves none of their routes. */
@Module({
  imports: [DeliveriesModule, EntitiesModule, FunctionsModule, InvocationsModule, KvModule],
  providers: [
    KvController,
    EntitiesController,
    StreamsController,
    DirectRequests,
    OpenRoutes,
    GuestCalls,
    InternalApi,
  ],
  exports: [InternalApi],
})
export class InternalModule {}
