import { Module } from '@nestjs/common';
import { AuditModule } from '#lib/audit';
import { EntitiesApiModule } from '#lib/entities';
import { FeedApiModule } from '#lib/feed';
import { FunctionsApiModule } from '#lib/functions';
import { InvocationsApiModule, INVOKE_PREFIX, InvokeEndpoint } from '#lib/invocations';
import { ReplayApiModule } from '#lib/replay';
import type { Half } from '#lib/service';
import { TriggersApiModule } from '#lib/triggers';
import { DashboardModule } from './dashboard/dashboard.module';
import { OpenApiModule } from './openapi/openapi.module';
import { CallerController } from './caller.controller';

@Module({
  imports: [
    FunctionsApiModule,
    InvocationsApiModule,
    EntitiesApiModule,
    TriggersApiModule,
    FeedApiModule,
    ReplayApiModule,
    AuditModule,
    OpenApiModule,
    DashboardModule,
  ],
  controllers: [CallerController],
})
class GatewayModule {}

/** The half that serves the API. */
export const gateway: Half = {
  module: GatewayModule,
  shortcut(app) {
    const endpoint = app.get(InvokeEndpoint);
    return { prefix: INVOKE_PREFIX, handle: (request, response) => void endpoint.handle(request, response) };
  },
};
