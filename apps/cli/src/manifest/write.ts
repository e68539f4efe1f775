import type { DeployedFunction } from '#host/api-types';
import { nextCommand } from '../client/choices';
import type { Client } from '../client/client';
import type { ChangeOptions } from '../commands/define';
import { explainVerification, type VerifyOptions } from '../commands/verified';
import { CliError, isApiError } from '../errors';
import { bold, dim, green, say } from '../output/print';
import { retold } from './refusals';
import { carryOut, type Step } from './steps';

const DONE = { create: 'Created ', update: 'Updated ', delete: 'Deleted ', keep: 'Kept ' };

function remarkOn({ status, rollout }: DeployedFunction): string {
  if (status !== 'active') return ` (it stays ${status})`;
  return rollout ? ` (it gets ${rollout.percent}% of calls)` : '';
}

function printDone({ action, name }: Step, deployed: DeployedFunction | undefined): void {
  const remark = deployed ? remarkOn(deployed) : '';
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

/** Takes the steps in order, and stops at the first failure. Gives each function's new version. */
export async function writeSteps(
  client: Client,
  steps: Step[],
  options: VerifyOptions & ChangeOptions,
): Promise<Map<string, number | undefined>> {
  const versions = new Map<string, number | undefined>();
  for (const step of steps) {
    const deployed = await carryOut(client, step, options).catch((error: unknown) => {
      explainVerification(error, options);
      const progress = `Changes made: ${versions.size} of ${steps.length}.`;
      throw error instanceof CliError ? stoppedAt(step, error, progress) : error;
    });
    versions.set(step.name, deployed?.version);
    if (!options.json) printDone(step, deployed);
  }
  return versions;
}
