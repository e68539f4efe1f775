import { DEFAULT_ENVIRONMENT, isEnvironmentId, NAME_RULE } from '#base/environments';
import { CliError } from '../errors';

/** What this run's options say of its target. They win over the variables. */
export const chosen: { url?: string; environment?: string } = {};

export function checkedEnvironment(id: string, chosenBy: string): string {
  if (isEnvironmentId(id)) return id;
  throw new CliError(`The environment ${JSON.stringify(id)} from ${chosenBy} ${NAME_RULE}.`);
}

export function findEnvironment(env: NodeJS.ProcessEnv): string {
  if (chosen.environment !== undefined) return checkedEnvironment(chosen.environment, '--environment');
  return checkedEnvironment(env.ANNAL_ENVIRONMENT?.trim() || DEFAULT_ENVIRONMENT, 'ANNAL_ENVIRONMENT');
}

/** A command to suggest. It repeats those options, or copying it would act on something else of the same name. */
export function nextCommand(words: string): string {
  const { environment, url } = chosen;
  // Only the origin and the path, since a password in it must not be printed.
  const server = url === undefined ? undefined : URL.parse(url);
  return [
    `annal ${words}`,
    environment && `--environment ${environment}`,
    server && `--url ${server.origin}${server.pathname.replace(/\/+$/, '')}`,
  ]
    .filter(Boolean)
    .join(' ');
}
