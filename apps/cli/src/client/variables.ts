import { CliError } from '../errors';
import { durationIn } from '../input/values';
import { warn } from '../output/print';

const DEFAULT_SILENCE_MS = 30_000;
const DAY_MS = 86_400_000;
const LIKELY_TYPO = 0.8;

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

async function nearest(name: string, known: string[]): Promise<string> {
  const { diffChars } = await import('diff');
  const bare = (variable: string): string => variable.toUpperCase().slice('ANNAL_'.length);
  const likeness = (other: string): number => {
    const shared = diffChars(bare(name), bare(other)).filter(({ added, removed }) => !added && !removed);
    const share = (2 * shared.map(({ value }) => value).join('').length) / (bare(name) + bare(other)).length;
    // ANNAL_SERVER_URL means ANNAL_URL, though few of their letters are alike.
    const isPartOfIt = CLIENT_VARIABLES.includes(other) && `_${bare(name)}_`.includes(`_${bare(other)}_`);
    return isPartOfIt ? Math.max(share, LIKELY_TYPO) : share;
  };
  return known.reduce((best, other) => (likeness(other) > likeness(best) ? other : best));
}

/** The server's own settings pass, since one shell often serves both. */
export async function warnOfUnknownVariables(env: NodeJS.ProcessEnv): Promise<void> {
  const others = Object.keys(env).filter(
    (name) =>
      /^ANNAL_/i.test(name) &&
      !CLIENT_VARIABLES.includes(name) &&
      !SERVICE_LINK.test(name) &&
      !(name.endsWith('_PORT') && env[name]?.startsWith('tcp://')),
  );
  if (others.length === 0) return;
  const known = [...CLIENT_VARIABLES, ...(await serverVariables())];
  for (const name of others.filter((other) => !known.includes(other)))
    warn(`${name} is not a setting, and is ignored. The nearest is ${await nearest(name, known)}.`);
}
