import type { Command } from 'commander';
import { CliError } from '../errors';
import { collect } from '../input/values';
import type { ApplyOptions } from '../manifest/apply';
import { withCanaryOptions } from './canary';
import { withJsonRefusal } from './define';
import { checkVerifyFlags, withVerifyOptions } from './verified';

async function run(options: ApplyOptions): Promise<void> {
  checkVerifyFlags(options);
  if (options.allowDeleteAll && !options.prune) throw new CliError('--allow-delete-all needs --prune.');
  // YAML and the schemas load only now, so that other commands start quickly.
  const { apply } = await import('../manifest/apply.js');
  await withJsonRefusal(options, apply(options));
}

export function addApplyCommand(program: Command): void {
  const command = program
    .command('apply')
    .description('make the functions on the server equal to annal.yaml')
    .option('-f, --file <file>', 'the manifest, or its folder (default: ./annal.yaml)')
    .option('-E, --env-file <file>', 'values for its secrets, which win over the shell (repeatable)', collect)
    .option('--dry-run', 'print the plan, and change nothing')
    .option('--check', 'the same, but exit with 10 if there is anything to change')
    .option('--prune', 'delete the functions that the file lacks')
    .option('--allow-delete-all', 'with --prune: go on even if none of the present functions is kept')
    .option('-m, --reason <text>', 'why, for the history')
    .option('--json', 'print the plan and its outcome as JSON');
  withCanaryOptions(withVerifyOptions(command)).action(run);
}
