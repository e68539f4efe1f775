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
}
