import type { IncomingMessage } from 'node:http';

export const IDEMPOTENCY_HEADER = {
  'Idempotency-Key': 'A repeat gets the first answer, and stores nothing.',
};

export function idempotencyKeyOf({ headers }: IncomingMessage): string | undefined {
  return headers['idempotency-key']?.toString();
}
