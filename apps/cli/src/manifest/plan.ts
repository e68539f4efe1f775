import type { DeployedFunction } from '#host/api-types';
import type { Client } from '../client/client';
import type { Parts } from '../client/multipart';
import { readList } from '../client/pages';
import type { OutputOptions } from '../commands/define';
import { explainVerification, type VerifyOptions } from '../commands/verified';
import { isApiError } from '../errors';
import { warn } from '../output/print';
import type { Manifest } from './manifest';
import { checkEach } from './refusals';
import type { WantedFunction } from './resolve';
import { type DeployStep, planDeploy, type Step, verifyDeploy } from './steps';
import type { Uploads } from './upload';

/** Archived functions too. */
export async function storedFunctions(client: Client): Promise<Map<string, DeployedFunction>> {
  const list = { path: '/functions/v1', key: 'functions', query: { status: 'all' } } as const;
  const { functions } = await readList<'functions', DeployedFunction>(client, list, { all: true });
  return new Map(functions.map((stored) => [stored.name, stored]));
}

interface Planning {
  manifest: Manifest;
  functions: WantedFunction[];
  stored: Map<string, DeployedFunction>;
  uploads: Uploads;
  /** What every upload carries besides its function. */
  common: Parts;
}

/** Builds each function, and has the server check it as it would the write. */
export function planDeploys(
  client: Client,
  { manifest, functions, stored, uploads, common }: Planning,
): Promise<DeployStep[]> {
  return checkEach(
    manifest,
    functions.map((wanted) => [wanted, wanted]),
    async (wanted) =>
      planDeploy(client, wanted, { ...(await uploads.partsOf(wanted, stored.get(wanted.name))), ...common }),
  );
}

export function planDeletions({ functions, stored }: Pick<Planning, 'functions' | 'stored'>): Step[] {
  const kept = new Set(functions.map(({ name }) => name));
  return [...stored.values()]
    .filter(({ name }) => !kept.has(name))
    .map(({ name, version }) => ({ action: 'delete', name, version, changes: [] }));
}

/** Replays each function that would change, and notes the verdict in its step. */
export async function verifyDeploys(
  client: Client,
  manifest: Manifest,
  steps: DeployStep[],
  options: VerifyOptions & OutputOptions,
): Promise<void> {
  for (const { action, name } of steps)
    if (action === 'create') warn(`${name} is new, so it is not verified.`);
  await checkEach(
    manifest,
    steps.filter(({ action }) => action === 'update').map((step) => [step.wanted, step]),
    async (step) => {
      step.verified = await verifyDeploy(client, step, options).catch((error: unknown) => {
        explainVerification(error, options);
        if (isApiError(error, 'NO_RECORDINGS')) error.hint = 'Add --allow-unrecorded to apply all the same.';
        throw error;
      });
    },
  );
}
