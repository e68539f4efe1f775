import { Module } from '@nestjs/common';
import { ApiKeysApiModule } from '#features/api-keys';
import { AuditModule } from '#features/audit';
import { CallerController } from '#features/caller';
import { DeliveriesApiModule } from '#features/deliveries';
import { EntitiesApiModule } from '#features/entities';
import { EnvironmentsApiModule } from '#features/environments';
import { FeedApiModule } from '#features/feed';
import { FunctionsApiModule } from '#features/functions';
import { InvocationsApiModule, InvokeEndpoint, isInvokeUrl } from '#features/invocations';
import { KvApiModule } from '#features/kv';
import { ReplayApiModule } from '#features/replay';
import type { App } from '#host/service';
import { DashboardModule } from './dashboard/dashboard.module';
import { OpenApiModule } from './openapi/openapi.module';

@Module({
  imports: [
    FunctionsApiModule,
    InvocationsApiModule,
    EntitiesApiModule,
    KvApiModule,
    DeliveriesApiModule,
    FeedApiModule,
    ReplayApiModule,
    AuditModule,
    ApiKeysApiModule,
    EnvironmentsApiModule,
    OpenApiModule,
    DashboardModule,
  ],
  controllers: [CallerController],
})
class GatewayModule {}

/** The app that serves the API. */
export const gateway: App = {
  module: GatewayModule,
  announce(address, settings) {
    if (settings.usesDataFolder) settings.dataFolder.announce(address);
    // Under `npm start` the command is not on the user's PATH.
    const next =
      process.env.npm_lifecycle_event === 'start'
        ? 'bin/annal.js deploy examples/hello/hello.wasm'
        : 'annal deploy FILE.wasm';
    process.stdout.write(`Annal is listening at ${address}\nNext, in another terminal: ${next}\n`);
  },
  fastPath(app) {
    const endpoint = app.get(InvokeEndpoint);
    return { serves: isInvokeUrl, handle: (exchange) => void endpoint.handle(exchange) };
  },
};
