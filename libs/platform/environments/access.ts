import { AnnalError } from '#base/errors';
import type { Caller } from '#platform/access';

type Limited = Pick<Caller, 'environments'>;

function limitOf({ environments = [] }: Limited): string {
  return `This token is limited to ${environments.length > 0 ? environments.join(', ').slice(0, 500) : 'no environment at all'}`;
}

export function mayUseEnvironment({ environments }: Limited, environment: string): boolean {
  return environments === undefined || environments.includes(environment);
}

/** The refusal is the same whether or not the environment exists. */
export function requireEnvironmentAccess(caller: Limited, environment: string): void {
  if (mayUseEnvironment(caller, environment)) return;
  throw new AnnalError(
    'FORBIDDEN',
    `${limitOf(caller)}, so it may not use the environment ${JSON.stringify(environment.slice(0, 100))}. Begin the path with /env/ID, or give the CLI --environment ID.`,
  );
}

export function requireEveryEnvironment(caller: Limited): void {
  if (caller.environments === undefined) return;
  throw new AnnalError(
    'FORBIDDEN',
    `${limitOf(caller)}, and this route is about the whole installation. Use a token without an environments claim.`,
  );
}
