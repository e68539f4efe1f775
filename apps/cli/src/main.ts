import { Command } from 'commander';
import { SetupError } from '#lib/errors';
import { addServerCommands } from './server/commands';

const program = new Command('annal').description('Runs WebAssembly functions and forgets nothing.');
addServerCommands(program);
program.parseAsync().catch((error: unknown) => {
  console.error(error instanceof SetupError ? error.message : error);
  process.exit(1);
});
