import { inspect } from 'node:util';
import { loadSecretFiles } from './secret-files';
import { type Replacement, replacementsFor } from './secrets';

export type Redactor = (text: string) => string;

/** A caller may put one where it gets quoted, such as in a URL. */
const API_KEY = /annal_[0-9a-f]{64}/g;

export function redactorFor(variables: NodeJS.ProcessEnv): Redactor {
  const replace = (text: string, [secret, masked]: Replacement): string =>
    text.replaceAll(secret, () => masked);
  const replacements = replacementsFor(variables);
  return (text) => replacements.reduce(replace, text).replace(API_KEY, '***');
}

let ownRedactor = redactorFor(process.env);

/** Hides the secrets of this process's settings, and any API key. */
export const redact: Redactor = (text) => ownRedactor(text);

/** Adds the settings that come from files to the environment, and to what is hidden. */
export function loadOwnSecretFiles(): void {
  loadSecretFiles(process.env);
  ownRedactor = redactorFor(process.env);
}

const guarded = new Set<NodeJS.WriteStream>();

/** Redacts whatever is written to the stream, by any library or thread. */
export function redactStream(stream: NodeJS.WriteStream): void {
  if (guarded.has(stream)) return;
  guarded.add(stream);
  const write = stream.write.bind(stream) as (chunk: string | Uint8Array, ...rest: unknown[]) => boolean;
  stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
    const text = typeof chunk === 'string' ? chunk : Buffer.from(chunk).toString();
    const redacted = redact(text);
    return write(redacted === text ? chunk : redacted, ...rest);
  };
}

/** Redacts standard error, and the trace of a crash, which Node would print past the stream. */
export function redactDiagnostics(): void {
  if (guarded.has(process.stderr)) return;
  redactStream(process.stderr);
  process.on('uncaughtException', (error) => {
    process.stderr.write(`${inspect(error)}\n`);
    process.exit(1);
  });
}
