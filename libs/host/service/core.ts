import type { DynamicModule } from '@nestjs/common';
import { Shutdown } from '#base/async';
import { SetupError } from '#base/errors';
import { backgroundTasks, Logger } from '#base/logging';
import { MemoryBudget } from '#base/memory';
import { WorkThreads } from '#base/threads';
import { TokenVerifier } from '#platform/access';
import { Environments } from '#platform/environments';
import { BodyReader, PageMemory, Proxies } from '#platform/http';
import { HEALTH_CHECK_MS, openInstallation, StoreHealth } from '#platform/installation';
import { Vault } from '#platform/secrets';
import { Settings } from '#platform/settings';
import { Sandbox } from '#sandbox';
import { BlobStore } from '#storage/blobs';
import { EventLog, SharedLog } from '#storage/event-log';
import { Generations, ReadModel } from '#storage/read-model';
import { RowStore } from '#storage/row-store';
import { PROJECTIONS } from './catalogue';
import { checkNoImportRuns, IMPORT_POLL_MS, lastImportEvent } from './import-marker';

/** What every module may inject, built outside Nest so that it can be stopped last. */
export interface Core {
  module: DynamicModule;
  shutdown: Shutdown;
  memory: MemoryBudget;
  proxies: Proxies;
  close(): Promise<void>;
}

class CoreModule {}

export async function openCore(settings: Settings, logger: Logger): Promise<Core> {
  const {
    jwksUrl,
    jwtIssuer: issuer,
    jwtAudience: audience,
    maxThreads,
    outboundRanges,
    reuseInstances,
  } = settings;
  const memory = new MemoryBudget(settings.memoryBudget);
  const threads = new WorkThreads(memory);
  const tokens = new TokenVerifier({
    key: settings.tokenKey(),
    jwksUrl,
    issuer,
    audience,
    roles: settings.jwtRoles,
  });
  const installation = await openInstallation(settings, logger);
  const imports = await checkNoImportRuns(installation.log).catch(async (error: unknown) => {
    await installation.close();
    throw error;
  });
  const generations = new Generations(installation.readRows, PROJECTIONS, installation.id);
  const log = new SharedLog(installation.log, memory);
  const readModel = new ReadModel(log, generations, logger);
  const sandbox = new Sandbox({
    maxThreads,
    memory,
    allowedRanges: outboundRanges,
    proxy: settings.outboundProxy,
    inlineCalls: settings.inlineCalls,
    reuseInstances,
  });
  const shutdown = new Shutdown();
  readModel.start();
  const background = backgroundTasks(logger);
  const health = new StoreHealth(installation, logger);
  background.repeat('check the stores', HEALTH_CHECK_MS, async () => {
    await Promise.all(health.check().map(([, fault]) => fault));
  });
  background.repeat('watch for an import', IMPORT_POLL_MS, async () => {
    if (((await lastImportEvent(installation.log))?.version ?? 0) === imports) return;
    shutdown.abort(
      new SetupError('An import into these stores has begun. Start Annal again once it has finished.'),
    );
  });

  const environments = new Environments(log);
  background.repeat('follow environments', 0, (signal) => environments.follow(signal));

  const proxies = new Proxies(settings);
  const providers = [
    { provide: Settings, useValue: settings },
    { provide: Logger, useValue: logger },
    { provide: MemoryBudget, useValue: memory },
    { provide: BodyReader, useValue: new BodyReader(memory) },
    { provide: PageMemory, useValue: new PageMemory(memory) },
    { provide: WorkThreads, useValue: threads },
    { provide: Environments, useValue: environments },
    { provide: Proxies, useValue: proxies },
    { provide: Shutdown, useValue: shutdown },
    { provide: TokenVerifier, useValue: tokens },
    { provide: EventLog, useValue: log },
    { provide: SharedLog, useValue: log },
    // The store of primary rows. Derived ones are reached through ReadModel.
    { provide: RowStore, useValue: installation.records },
    { provide: BlobStore, useValue: installation.blobs },
    { provide: StoreHealth, useValue: health },
    { provide: Vault, useValue: installation.vault },
    { provide: ReadModel, useValue: readModel },
    { provide: Sandbox, useValue: sandbox },
  ];
  return {
    module: { module: CoreModule, global: true, providers, exports: providers.map(({ provide }) => provide) },
    shutdown,
    memory,
    proxies,
    async close() {
      await Promise.all([sandbox.close(), threads.close(), readModel.stop(), background.stop()]);
      await installation.close();
    },
  };
}
