import type { DeployedFunction } from '#host/api-types';
import { at, type Client } from '../client/client';
import { ApiError, CliError, EXIT } from '../errors';
import { type Change, functionChanges, type FunctionDiff } from '../output/changes';
import { dim, note } from '../output/print';

/** The function before a write: undefined if there is none, or the refusal if the token may not read it. */
export type Before = DeployedFunction | ApiError | undefined;

export async function functionBefore(client: Client, name: string): Promise<Before> {
  try {
    return await client.get<DeployedFunction>(at`/functions/v1/${name}`);
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    return error.exitCode === EXIT.notFound ? undefined : error;
  }
}

export function known(before: Before): DeployedFunction | undefined {
  return before instanceof ApiError ? undefined : before;
}

/** Reads what only describes a write. The write is done, so a failure here must not fail the command. */
export function afterWrite<Body>(reading: Promise<Body>): Promise<Body | undefined> {
  return reading.catch((error: unknown) => {
    if (!(error instanceof CliError)) throw error;
    note(dim(`What changed cannot be shown: ${error.message}`));
    return undefined;
  });
}

/** What this version changed. */
export async function changesIn(client: Client, { name, version }: DeployedFunction): Promise<Change[]> {
  if (version === 1) return [];
  const query = { from: version - 1, to: version };
  const diff = await afterWrite(client.get<FunctionDiff>(at`/functions/v1/${name}/diff`, query));
  return diff ? functionChanges(diff) : [];
}
