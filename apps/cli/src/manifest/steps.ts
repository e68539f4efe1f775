import type { DeployedFunction, DeployPlan, Difference } from '#host/api-types';
import { at, type Client } from '../client/client';
import type { Parts } from '../client/multipart';
import { sendVersion, type VerifyOptions } from '../commands/verified';
import type { WantedFunction } from './resolve';

/** What is to become of one function. `version` is the one that the plan was made on, and 0 for a new name. */
interface StepOn<Action> {
  action: Action;
  name: string;
  version: number;
  changes: Difference[];
}

export interface DeployStep extends StepOn<'create' | 'update' | 'keep'> {
  wanted: WantedFunction;
  parts: Parts;
  verified?: DeployPlan['verified'];
}

export type Step = DeployStep | StepOn<'delete'>;

function put<Body>(
  client: Client,
  { name, parts, version }: Pick<DeployStep, 'name' | 'parts'> & { version?: number },
  { dryRun, ...verification }: VerifyOptions & { dryRun?: true },
): Promise<Body> {
  const call = { parts, ifVersion: version, query: { replace: true, dry_run: dryRun } };
  return sendVersion<Body>(
    client,
    { name, method: 'PUT', route: at`/functions/v1/${name}` },
    call,
    verification,
  );
}

export async function planDeploy(client: Client, wanted: WantedFunction, parts: Parts): Promise<DeployStep> {
  const { name } = wanted;
  const { changes, exists, current_version } = await put<DeployPlan>(
    client,
    { name, parts },
    { dryRun: true },
  );
  const action = changes.length === 0 ? 'keep' : exists ? 'update' : 'create';
  return { action, name, version: current_version, changes, wanted, parts };
}

/** Undefined if it has no recordings, and the options allow that. */
export async function verifyDeploy(
  client: Client,
  step: DeployStep,
  options: VerifyOptions,
): Promise<DeployPlan['verified']> {
  return (await put<DeployPlan>(client, step, { ...options, dryRun: true })).verified;
}

/**
 * Refused if the function is no longer at the plan's version. What was verified is replayed again, since the server
 * notes in the history only a replay that it ran for that very write.
 */
export async function carryOut(
  client: Client,
  step: Step,
  { reason, verify, strict, effects, allowFixed }: VerifyOptions & { reason?: string },
): Promise<DeployedFunction | undefined> {
  if (step.action !== 'delete')
    return put(client, step, step.verified ? { verify, strict, effects, allowFixed } : {});
  await client.send('DELETE', at`/functions/v1/${step.name}`, {
    ifVersion: step.version,
    query: { change_reason: reason },
  });
  return undefined;
}
