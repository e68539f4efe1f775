import { CliError } from '../errors';
import { durationIn } from '../input/values';
import { warn } from '../output/print';

const DEFAULT_SILENCE_MS = 30_000;
const PREFIX = 'ANNAL_';
const DAY_MS = 86_400_000;

const CLIENT_VARIABLES = [
  'ANNAL_URL',
  'ANNAL_TOKEN',
  'ANNAL_CLIENT_TIMEOUT',
  'ANNAL_DEBUG',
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

/** Kubernetes sets these for a Service whose name begins with `annal`. */
const SERVICE_LINK = /_SERVICE_(HOST|PORT)|_PORT_\d+_(TCP|UDP)/;

/** How long the server may stay silent. */
export function silenceLimitMs(env: NodeJS.ProcessEnv): number {
  const text = env.ANNAL_CLIENT_TIMEOUT?.trim();
  if (!text) return DEFAULT_SILENCE_MS;
  const seconds = durationIn(text);
  if (!seconds) throw new CliError('ANNAL_CLIENT_TIMEOUT must be a duration such as 90s or 5m.');
  return Math.min(Math.ceil(seconds * 1000), DAY_MS);
}

/** The names that the server asks its environment for, so that no second list of them can go stale. */
async function serverVariables(): Promise<string[]> {
  const { Settings } = await import('#platform/settings');
  const asked: string[] = [];
  new Settings(new Proxy({}, { get: (_, name) => void asked.push(String(name)) }));
  return asked;
}

/** A slip of a few letters, or else a name with more or fewer words, as ANNAL_SERVER_URL is for ANNAL_URL. */
async function adviceFor(name: string, known: string[]): Promise<string> {
  const { nearestName } = await import('#base/spelling');
  const given = name.slice(PREFIX.length);
  const names = known.map((other) => other.slice(PREFIX.length));
  const words = given.toUpperCase();
  const nearest =
    names.find((other) => other === words) ??
    nearestName(given, names) ??
    names.find((other) => words.includes(other) || `_${other}_`.includes(`_${words}_`));
  return nearest
    ? `The nearest is ${PREFIX}${nearest}.`
    : 'A client usually needs only ANNAL_URL and ANNAL_TOKEN.';
}

/** The server's own settings pass, since one shell often serves both. */
export async function warnOfUnknownVariables(env: NodeJS.ProcessEnv): Promise<void> {
  const others = Object.keys(env).filter(
    (name) =>
      name.toUpperCase().startsWith(PREFIX) &&
      !CLIENT_VARIABLES.includes(name) &&
      !SERVICE_LINK.test(name) &&
      !(name.endsWith('_PORT') && env[name]?.startsWith('tcp://')),
  );
  if (others.length === 0) return;
  const known = [...CLIENT_VARIABLES, ...(await serverVariables())];
  for (const name of others.filter((other) => !known.includes(other)))
    warn(`${name} is not a setting, and is ignored. ${await adviceFor(name, known)}`);
}
