import type { LogLine } from '#sandbox';
import { Masker } from '#sandbox/domain';
import type { Ignored } from './exchange';

const SHOWN_BYTES = 100;

const WORDING: Record<Ignored['kind'], (name: string) => string> = {
  key: (name) =>
    `The output's key ${name} was ignored. The keys of io "json" are statusCode, headers, body, and is_base64 or isBase64Encoded.`,
  flag: (name) =>
    `The output's key ${name} was ignored. It counts only if it is true and the body is a string.`,
  header: (name) => `The header ${name} was not sent, since a function may not set it.`,
};

/** A name is the guest's own text, and so is masked as its logs are. */
export function warningOf({ kind, name }: Ignored, secrets: readonly string[]): LogLine {
  const shown = new Masker(secrets).maskBytes(Buffer.from(name), SHOWN_BYTES).toString();
  return { level: 'warn', message: WORDING[kind](JSON.stringify(shown)) };
}
