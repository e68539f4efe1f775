import type { Command } from 'commander';
import type { DevOptions } from '../dev/session';
import { portNumber } from '../input/values';
import { withEditOptions } from './edit';

export function addDevCommand(program: Command): void {
  withEditOptions(
    program
      .command('dev <file>')
      .description('serve a .ts, .js or .mjs file on this machine, and rebuild it on save')
      .option('-p, --port <port>', 'where to listen', portNumber, 8787)
      .option('--name <name>', "the function's name (default: the file's)")
      .option('--json', 'print the address, each build and each invocation as JSON, one a line'),
  ).action(async (file: string, options: DevOptions) =>
    (await import('../dev/session.js')).develop(file, options),
  );
}
