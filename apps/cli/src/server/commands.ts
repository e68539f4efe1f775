import type { Command } from 'commander';
import type { Mode } from './run-service';

const MODES: Record<Mode, string> = {
  serve: 'run the gateway and the worker in one process',
  gateway: 'run the HTTP API and the dashboard',
  worker: 'run triggers and deliveries',
};

/** Each loads the server's code only when it runs, so that client commands start quickly. */
export function addServerCommands(program: Command): void {
  for (const [mode, description] of Object.entries(MODES) as [Mode, string][]) {
    program
      .command(mode)
      .description(description)
      .action(async () => {
        await (await import('./run-service.js')).runService(mode);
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
