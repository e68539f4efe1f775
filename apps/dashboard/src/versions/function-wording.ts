import type { Difference, Rollout } from '../api/types';
import { bytes } from '../ui/format';
import { segmentsOf, type Wording } from './differences';

const MASK = '***';

const seconds = (value: unknown): string => `${String(value)} s`;
const plain = (value: unknown): string =>
  typeof value === 'string' && value ? value : JSON.stringify(value);

function rolloutText(value: unknown): string {
  const { version, baseline_version, percent } = value as Rollout;
  return `v${version} at ${percent}%, beside v${baseline_version}`;
}

const KNOWN: Partial<Record<string, Wording>> = {
  '/wasm_hash': { label: 'Binary', show: (hash) => `sha256:${String(hash).slice(0, 16)}` },
  '/description': { label: 'Description' },
  '/status': { label: 'Status' },
  '/is_deleted': { label: 'Deleted' },
  '/rollout': { label: 'Rollout', show: rolloutText },
  '/rollout/percent': { label: 'Share of the rollout', show: (share) => `${String(share)}%` },
  '/trigger': { label: 'Trigger' },
  '/config/timeout': { label: 'Time-out', show: seconds },
  '/config/max_memory': { label: 'Memory', show: (size) => bytes(Number(size)) },
  '/config/entrypoint': { label: 'Entry point' },
  '/config/io': { label: 'Input and output' },
  '/config/allowed_hosts': { label: 'Allowed host' },
  '/config/max_concurrency': { label: 'Concurrency' },
  '/config/retry/max_attempts': { label: 'Attempts' },
  '/config/retry/backoff': { label: 'Back-off', show: seconds },
  '/config/record': { label: 'Recording', show: (isOn) => (isOn ? 'on' : 'off') },
  '/config/ordered': { label: 'In order', show: (isOn) => (isOn ? 'on' : 'off') },
  '/config/while_paused': { label: 'Events while paused' },
  '/config/public': { label: 'Public', show: (isOn) => (isOn ? 'on' : 'off') },
  '/config/cors': {
    label: 'CORS origins',
    show: (cors) => (cors as { origins: string[] }).origins.join(', '),
  },
  '/config/cors/origins': { label: 'CORS origin' },
  '/config/rate_limit': { label: 'Rate limit', show: (rate) => `${String(rate)} a second` },
  '/config/kv': { label: 'Key-value store' },
  '/config/grants/invoke': { label: 'May call' },
};

const SECRET_NOTES = { add: 'Secret added', remove: 'Secret removed', replace: 'Secret changed' };

/** The name of the secret that this change is to, if it is to one. */
export function secretOf({ path }: Difference): string | undefined {
  if (path === '/trigger/Webhook/secret') return 'Webhook secret';
  if (path === '/trigger/Webhook/verify_token') return 'Verify token';
  return path.startsWith('/config/environment/') ? segmentsOf(path)[2] : undefined;
}

export function functionWording(change: Difference): Wording {
  const secret = secretOf(change);
  if (secret !== undefined) {
    const isMasked = change.old === MASK || change.new === MASK;
    return { label: secret, isSecret: true, note: isMasked ? SECRET_NOTES[change.op] : undefined };
  }
  const label = segmentsOf(change.path)
    .join(' ')
    .replace(/^trigger/, 'Trigger:')
    .replace(/^config grants/, 'Grant:');
  return { label, show: plain, ...KNOWN[change.path.replace(/\/\d+$/, '')] };
}
