import { Option } from 'commander';

export interface KeyOptions {
  idempotencyKey?: string;
}

export function keyOption(): Option {
  return new Option('--idempotency-key <key>', 'a repeat gets the first answer, and stores nothing');
}

/** As UTF-8, since a header takes bytes. */
export function keyHeader({ idempotencyKey }: KeyOptions): Record<string, string> {
  return idempotencyKey === undefined
    ? {}
    : { 'idempotency-key': Buffer.from(idempotencyKey).toString('latin1') };
}
