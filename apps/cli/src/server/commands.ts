import type { Command } from 'commander';
import type { App } from '#host/service';
import type { OutputOptions } from '../commands/define';
import { portNumber } from '../input/values';
import { printJson } from '../output/print';

const gateway = async (): Promise<App> => (await import('#app/gateway')).gateway;
const worker = async (): Promise<App> => (await import('#app/worker')).worker;

const MODES: Record<string, { description: string; load(): Promise<[App, ...App[]]> }> = {
  serve: {
    description: 'run the gateway and the worker in one process',
    load: () => Promise.all([gateway(), worker()]),
  },
  gateway: { description: 'run the HTTP API and the dashboard', load: () => Promise.all([gateway()]) },
  worker: { description: 'run triggers and deliveries', load: () => Promise.all([worker()]) },
};

const JSON_RESULT = 'print the result as JSON';

interface ServiceOptions extends OutputOptions {
  port?: number;
  host?: string;
  dataDir?: string;
}

export function isService(command: Command): boolean {
  return Object.hasOwn(MODES, command.name());
}

/** An option wins over the setting of the same name. */
function applyToSettings({ port, host, dataDir }: ServiceOptions): void {
  const given = { ANNAL_PORT: port, ANNAL_HOST: host, ANNAL_DATA_DIR: dataDir };
  for (const [name, value] of Object.entries(given))
    if (value !== undefined) process.env[name] = String(value);
}

function announcingAsJson(app: App, isGateway: boolean): App {
  return {
    ...app,
    announcesAsJson: true,
    announce(url, { usesDataFolder, dataFolder }) {
      if (isGateway && usesDataFolder) dataFolder.announce(url);
      printJson({ url }, 0);
    },
  };
}

/** Each loads the server's code only when it runs, so that client commands start quickly. */
export function addServerCommands(program: Command): void {
  for (const [name, mode] of Object.entries(MODES)) {
    program
      .command(name)
      .description(mode.description)
      .option('-p, --port <port>', 'where to listen, instead of ANNAL_PORT', portNumber)
      .option('--host <address>', 'instead of ANNAL_HOST')
      .option('--data-dir <folder>', 'instead of ANNAL_DATA_DIR')
      .option('--json', 'announce the address as JSON')
      .action(async (options: ServiceOptions) => {
        applyToSettings(options);
        const { runService } = await import('#host/service');
        const [first, ...others] = await mode.load();
        await runService(options.json ? announcingAsJson(first, name !== 'worker') : first, ...others);
        // A driver's idle connection must not keep a stopped service alive.
        process.exit(0);
      });
  }
  const maintenance = (): Promise<typeof import('./maintain.js')> => import('./maintain.js');
  program
    .command('rebuild')
    .description('rebuild the read model from the log, while the service goes on answering')
    .option('--adopt', 'first pair the stores with each other, after one was wiped or replaced')
    .option('--json', JSON_RESULT)
    .action(async (options: OutputOptions & { adopt?: boolean }) => (await maintenance()).rebuild(options));
  program
    .command('export')
    .description('write the whole installation to one archive; safe while it runs')
    .argument(
      '[file]',
      'where to write it, or - for standard output',
      `annal-${new Date().toISOString().replace(/[-:]|\.\d+/g, '')}.tar.gz`,
    )
    .option('--include-key', 'put the sealing key in the archive too')
    .option('--json', JSON_RESULT)
    .action(async (file: string, options: OutputOptions & { includeKey?: boolean }) =>
      (await maintenance()).exportTo(file, options),
    );
  program
    .command('import')
    .description('fill empty stores from an archive')
    .argument('<file>', 'an archive from `annal export`, or - for standard input')
    .option('--json', JSON_RESULT)
    .action(async (file: string, options: OutputOptions) => (await maintenance()).importFrom(file, options));
  program
    .command('verify')
    .description('check the log, the binaries and the read model against each other')
    .option('--json', 'print the findings as JSON')
    .action(async (options: { json?: boolean }) => (await maintenance()).verify(options));
}
