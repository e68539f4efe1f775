import { CLI_VARIABLES } from '#platform/data-folder';
import { CliError } from '../errors';
import { durationIn } from '../input/values';
import { warn } from '../output/print';

const DEFAULT_SILENCE_MS = 30_000;
const DAY_MS = 86_400_000;

/** With only these set, as is usual, no code of the server's needs loading to check them. */
const USUAL_VARIABLES = [
  ...CLI_VARIABLES,
  'ANNAL_DATA_DIR',
  'ANNAL_HOST',
  'ANNAL_PORT',
  'ANNAL_JWT_SECRET',
  'ANNAL_JWT_ISSUER',
  'ANNAL_JWT_AUDIENCE',
  'ANNAL_JWKS_URL',
  'ANNAL_SECRET_KEY',
  'ANNAL_EVENTSTORE_URL',
  'ANNAL_MONGO_URL',
];

/** How long the server may stay silent. */
export function silenceLimitMs(env: NodeJS.ProcessEnv): number {
  const text = env.ANNAL_TIMEOUT?.trim();
  if (!text) return DEFAULT_SILENCE_MS;
  const seconds = durationIn(text);
  if (!seconds) throw new CliError('ANNAL_TIMEOUT must be a duration such as 90s or 5m.');
  return Math.min(Math.ceil(seconds * 1000), DAY_MS);
}

/** The server's own settings pass, since one shell often serves both. */
export async function warnOfUnknownVariables(env: NodeJS.ProcessEnv): Promise<void> {
  if (!Object.keys(env).some((name) => /^ANNAL_/i.test(name) && !USUAL_VARIABLES.includes(name))) return;
  const { Settings, unknownSettings } = await import('#platform/settings');
  // The server's names are those that it asks its environment for, so no second list of them can go stale.
  const known = new Set(USUAL_VARIABLES);
  new Settings(new Proxy({}, { get: (_, name) => void known.add(String(name)) }));
  for (const name of Object.keys(env)) if (name.startsWith('ANNAL_CHANGES_SECRET_')) known.add(name);
  for (const warning of unknownSettings(env, known))
    warn(
      warning.endsWith('?') ? warning : `${warning} A client usually needs only ANNAL_URL and ANNAL_TOKEN.`,
    );
}
