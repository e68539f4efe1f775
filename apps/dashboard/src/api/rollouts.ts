import { call, get, hasCode, path } from './client';
import type { BaseVersion } from './functions';
import type { DeployedFunction, RolloutReport } from './types';

const at = (name: string): string => path`/functions/v1/${name}/rollout`;

/** Null if it has just ended. */
export function getRollout(name: string): Promise<RolloutReport | null> {
  return get<RolloutReport>(at(name)).catch((error: Error) => {
    if (hasCode(error, 'ROLLOUT_NOT_FOUND')) return null;
    throw error;
  });
}

export function changeShare({ name, version }: BaseVersion, json: object): Promise<DeployedFunction> {
  return call('PATCH', at(name), { json, ifMatch: version });
}

export function finishRollout(
  { name, version }: BaseVersion,
  change_reason?: string,
): Promise<DeployedFunction> {
  return call('POST', `${at(name)}/finish`, { query: { change_reason }, ifMatch: version });
}

export function rollBackRollout(
  { name, version }: BaseVersion,
  change_reason?: string,
): Promise<DeployedFunction> {
  return call('DELETE', at(name), { query: { change_reason }, ifMatch: version });
}
