import type { DeployedFunction } from '#host/api-types';
import { nextCommand } from '../client/choices';
import type { Client } from '../client/client';
import { type CanaryOptions, followCanary } from '../commands/canary';
import type { ChangeOptions } from '../commands/define';
import { explainVerification, type VerifyOptions } from '../commands/verified';
import { CliError, isApiError } from '../errors';
import { bold, dim, green, say } from '../output/print';
import { retold } from './refusals';
import { carryOut, type Step } from './steps';

/** Each function as its write left it, or undefined if it was deleted. */
export type Written = Map<string, DeployedFunction | undefined>;

const DONE = { create: 'Created ', update: 'Updated ', delete: 'Deleted ', keep: 'Kept ' };

function printDone({ action, name }: Step, deployed: DeployedFunction | undefined): void {
  const remark = deployed && deployed.status !== 'active' ? ` (it stays ${deployed.status})` : '';
  say(green(DONE[action]), bold(name), deployed ? ` v${deployed.version}` : '', dim(remark));
}

function stoppedAt({ name }: Step, error: CliError, progress: string): CliError {
  if (!isApiError(error, 'VERSION_CONFLICT') && !isApiError(error, 'FUNCTION_NOT_FOUND'))
    return retold(error, `${name}: ${error.message}`, `${progress} Run apply again to finish.`);
  return retold(
    error,
    `${name} was changed by someone else after the plan was made, so it was left alone.`,
    `${progress} \`${nextCommand(`history ${name}`)}\` shows who did it. Applying again replaces their change.`,
  );
}

/** Takes the steps in order, and stops at the first failure. */
export async function writeSteps(
  client: Client,
  steps: Step[],
  options: VerifyOptions & ChangeOptions,
): Promise<Written> {
  const written: Written = new Map();
  for (const step of steps) {
    const deployed = await carryOut(client, step, options).catch((error: unknown) => {
      explainVerification(error, options);
      const progress = `Changes made: ${written.size} of ${steps.length}.`;
      throw error instanceof CliError ? stoppedAt(step, error, progress) : error;
    });
    written.set(step.name, deployed);
    if (!options.json) printDone(step, deployed);
  }
  return written;
}

/** After all the writes, so that --wait holds up none of them. */
export async function followRollouts(
  client: Client,
  written: Written,
  options: CanaryOptions,
): Promise<void> {
  for (const deployed of written.values()) {
    if (deployed?.rollout && !options.json) say(bold(deployed.name), ':');
    if (deployed) await followCanary(client, deployed, options);
  }
}
