import type { Command } from 'commander';
import type { App } from '#host/service';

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

/** Each loads the server's code only when it runs, so that client commands start quickly. */
export function addServerCommands(program: Command): void {
  for (const [name, mode] of Object.entries(MODES)) {
    program
      .command(name)
      .description(mode.description)
      .action(async () => {
        const { runService } = await import('#host/service');
        await runService(...(await mode.load()));
        // A driver's idle connection must not keep a stopped service alive.
        process.exit(0);
      });
  }
  const maintenance = (): Promise<typeof import('./maintain.js')> => import('./maintain.js');
  program
    .command('rebuild')
    .description('rebuild the read model from the log, while the service goes on answering')
    .option('--adopt', 'first pair the stores with each other, after one was wiped or replaced')
    .action(async (options: { adopt?: boolean }) => (await maintenance()).rebuild(options));
  program
    .command('export')
    .description('write the whole installation to one archive; safe while it runs')
    .argument(
      '[file]',
      'where to write it',
      `annal-${new Date().toISOString().replace(/[-:]|\.\d+/g, '')}.tar.gz`,
    )
    .option('--include-key', 'put the sealing key in the archive too')
    .action(async (file: string, options: { includeKey?: boolean }) =>
      (await maintenance()).exportTo(file, options),
    );
  program
    .command('import')
    .description('fill empty stores from an archive')
    .argument('<file>', 'an archive from `annal export`')
    .action(async (file: string) => (await maintenance()).importFrom(file));
  program
    .command('verify')
    .description('check the log, the binaries and the read model against each other')
    .option('--json', 'print the findings as JSON')
    .action(async (options: { json?: boolean }) => (await maintenance()).verify(options));
}
