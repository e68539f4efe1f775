import 'reflect-metadata';
import type { DynamicModule, INestApplicationContext, Type } from '@nestjs/common';
import { APP_FILTER, APP_GUARD, APP_INTERCEPTOR, NestFactory } from '@nestjs/core';
import { CqrsModule } from '@nestjs/cqrs';
import { createLogger } from '#base/logging';
import { ApiKeysModule } from '#features/api-keys';
import { FunctionsModule } from '#features/functions';
import { InternalModule } from '#features/internal';
import { RecordingModule } from '#features/replay';
import { MetricsModule } from '#host/metrics';
import { BodyInterceptor, ReplyInterceptor, RouteGuard } from '#platform/http';
import type { Settings } from '#platform/settings';
import { openCore } from './core';
import { ErrorFilter } from './error.filter';
import { HealthController } from './health.controller';
import { createHttpAdapter } from './http-adapter';
import { type FastPath, HttpServer } from './http-server';

/** The gateway or the worker. A process runs one or both. */
export interface App {
  module: Type;
  /** Tells people and the CLI where the process listens. */
  announce(address: string, settings: Settings): void;
  /** A program reads the announcement, so no prose may follow it. */
  announcesAsJson?: boolean;
  /** A handler for requests that must not pass through the framework. */
  fastPath?(app: INestApplicationContext): FastPath;
}

export interface Service {
  address: string;
  /** Aborts when the service is stopped, or finds by itself that it must stop: the reason is then a SetupError. */
  stopping: AbortSignal;
  /** Finishes running invocations, flushes their records, and closes the stores. */
  stop(): Promise<void>;
}

class ServiceModule {}

function rootModule(core: DynamicModule, apps: App[]): DynamicModule {
  return {
    module: ServiceModule,
    imports: [
      core,
      CqrsModule.forRoot(),
      ApiKeysModule,
      FunctionsModule,
      InternalModule,
      RecordingModule,
      MetricsModule,
      ...apps.map(({ module }) => module),
    ],
    controllers: [HealthController],
    providers: [
      { provide: APP_GUARD, useClass: RouteGuard },
      { provide: APP_INTERCEPTOR, useClass: BodyInterceptor },
      { provide: APP_INTERCEPTOR, useClass: ReplyInterceptor },
      { provide: APP_FILTER, useClass: ErrorFilter },
    ],
  };
}

export async function startService(settings: Settings, apps: App[]): Promise<Service> {
  const logger = createLogger(settings.logLevel);
  const core = await openCore(settings, logger);
  const httpServer = new HttpServer(core.memory, logger);
  const adapter = createHttpAdapter(httpServer, core, logger);
  const app = await NestFactory.create(rootModule(core.module, apps), adapter, {
    logger: false,
    abortOnError: false,
    bodyParser: false,
  });
  const stop = async (): Promise<void> => {
    core.shutdown.abort();
    await httpServer.drain();
    await app.close();
    await core.close();
  };
  try {
    await app.init();
    await adapter.getInstance().ready();
    httpServer.fastPath = apps.find((each) => !!each.fastPath)?.fastPath?.(app);
    return {
      address: await httpServer.listen(settings.host, settings.port),
      stopping: core.shutdown.signal,
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
