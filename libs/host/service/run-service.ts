import { once } from 'node:events';
import { SetupError } from '#base/errors';
import { createLogger, flushLog } from '#base/logging';
import { loadOwnSecretFiles, redactDiagnostics, redactStream } from '#base/redaction';
import { DataFolder } from '#platform/data-folder';
import { Settings } from '#platform/settings';
import { type App, startService } from './service';

/** Before the stores are opened, since a mistyped setting may be why they cannot be. */
function reportSettings(
  { logLevel, warnings, dataFolder, isDataFolderChosen }: Settings,
  isNew: boolean,
): void {
  const logger = createLogger(logLevel);
  for (const warning of warnings) logger.warn({ warning }, 'A setting may not do what was meant');
  const above = isNew && !isDataFolderChosen ? DataFolder.above(process.cwd()) : undefined;
  if (!above) return;
  logger.warn(
    { new_folder: dataFolder.path, existing_folder: above.path },
    'This starts a second installation. To use the one above, start Annal there or set ANNAL_DATA_DIR',
  );
}

/** Runs until SIGTERM or SIGINT, and then stops in good order. The first app announces the process. */
export async function runService(...apps: [App, ...App[]]): Promise<void> {
  redactDiagnostics();
  redactStream(process.stdout);
  // The handlers stay, since npm and a terminal may both pass on one Ctrl-C.
  const asked = new Promise<undefined>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => resolve(undefined));
  });
  loadOwnSecretFiles();
  const settings = new Settings(process.env);
  const isNew = settings.usesDataFolder && !settings.dataFolder.holdsData;
  reportSettings(settings, isNew);
  // Start-up may wait long for a store, and has nothing to finish.
  const service = await Promise.race([startService(settings, apps), asked]);
  if (!service) return;
  apps[0].announce(service.address, settings);
  if (settings.usesDataFolder && !apps[0].announcesAsJson)
    process.stdout.write(`Its data is in ${settings.dataFolder.path}${isNew ? ', which is new' : ''}\n`);
  const { stopping } = service;
  if (!stopping.aborted) await Promise.race([asked, once(stopping, 'abort')]);
  await service.stop();
  await flushLog();
  if (stopping.reason instanceof SetupError) throw stopping.reason;
}

/** Runs one app as the whole process, without the `annal` command. */
export function main(app: App): void {
  // It exits outright, since a driver's idle connection would keep a stopped service alive.
  runService(app).then(
    () => process.exit(0),
    (error: unknown) => {
      console.error(error instanceof SetupError ? `error: ${error.message}` : error);
      process.exit(1);
    },
  );
}
