import type { Command } from 'commander';
import type { DeployedFunction } from '#host/api-types';
import { nextCommand } from '../client/choices';
import type { Client } from '../client/client';
import { CliError, isApiError } from '../errors';
import { percentage, seconds, wholeNumber } from '../input/values';
import { note, say, suggest, warn } from '../output/print';
import { rolloutText } from '../output/rollout';
import { awaitEnd, reportEnd } from './await-rollout';
import type { OutputOptions } from './define';

export interface CanaryOptions extends OutputOptions {
  canary?: number;
  watch?: number;
  minCalls?: number;
  wait?: boolean;
}

const CANARY_FLAGS = [
  ['watch', '--watch'],
  ['minCalls', '--min-calls'],
  ['wait', '--wait'],
] as const;

export function withCanaryOptions(command: Command): Command {
  return command
    .option(
      '--canary <percent>',
      'give it this share of calls, and roll it back if it fails more',
      percentage,
    )
    .option('--watch <duration>', 'with --canary: for how long (default: 10m)', seconds)
    .option('--min-calls <n>', 'with --canary: how many calls it must have had (default: 20)', wholeNumber)
    .option('--wait', 'with --canary: wait for the end, and exit with 8 after a rollback');
}

/** The request's `rollout`, if the options ask for one. */
export function rolloutIn(options: CanaryOptions): object | undefined {
  if (options.canary) return { percent: options.canary, watch: options.watch, min_calls: options.minCalls };
  for (const [option, flag] of CANARY_FLAGS)
    if (options[option] !== undefined) throw new CliError(`${flag} needs --canary.`);
  return undefined;
}

export function hintAtRollout(error: unknown, name: string): void {
  if (isApiError(error, 'ROLLOUT_IN_PROGRESS'))
    error.hint = `See it with: ${nextCommand(`rollout ${name}`)}. Add --finish or --roll-back to end it.`;
}

/** Says what became of --canary, and does what --wait asks. */
export async function followCanary(
  client: Client,
  written: DeployedFunction,
  options: CanaryOptions,
): Promise<void> {
  const { name, rollout, rollout_warnings = [], created_at, updated_at } = written;
  if (!options.canary) return;
  if (!rollout) {
    if (created_at === updated_at) note(`${name} has no earlier version, so it gets every call.`);
    return;
  }
  if (!options.json) say(`Rolling out: ${rolloutText(rollout)}.`);
  if (options.wait) return reportEnd(await awaitEnd(client, name, rollout.version), rollout.version, options);
  rollout_warnings.forEach((warning) => warn(warning));
  suggest(`Follow it: ${nextCommand(`rollout ${name} --wait`)}`);
}
