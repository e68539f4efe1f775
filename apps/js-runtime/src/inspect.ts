import inspectObject from 'object-inspect';

const OPTIONS = { depth: 6, quoteStyle: 'single' } as const;
const MAX_CAUSES = 5;

/** The name and message as they are now: a subclass sets them after the stack was written. */
export function describeError(error: Error, depth = 0): string {
  const frames = /\n {4}at .*/s.exec(String(error.stack))?.[0] ?? '';
  const name = error.name === 'Error' ? error.constructor.name || error.name : error.name;
  const { cause } = error;
  const text = `${name}: ${error.message}${frames}`;
  if (cause === undefined || depth >= MAX_CAUSES) return text;
  return `${text}\nCaused by ${cause instanceof Error ? describeError(cause, depth + 1) : inspect(cause)}`;
}

/** A value as a log shows it. */
export function inspect(value: unknown): string {
  if (typeof value === 'string') return value;
  if (value instanceof Error) return describeError(value);
  if (value instanceof URL) return value.href;
  if (value instanceof Request) return `Request { ${value.method} ${value.url} }`;
  if (value instanceof Response) return `Response { ${value.status} }`;
  if (value instanceof Headers || value instanceof URLSearchParams || value instanceof FormData)
    return inspectObject(Object.fromEntries(value), OPTIONS);
  return typeof value === 'bigint' ? `${value}n` : inspectObject(value, OPTIONS);
}
