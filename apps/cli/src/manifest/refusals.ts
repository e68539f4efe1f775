import type { Problem } from '#base/errors';
import { hintAtRollout } from '../commands/canary';
import { ApiError, CliError, EXIT, isApiError } from '../errors';
import type { Manifest } from './manifest';
import type { WantedFunction } from './resolve';

export const NOTHING_CHANGED = 'Nothing was changed.';

/** The manifest's field for a path in the API's form. */
function fieldFor(path: string, { secrets }: WantedFunction): string | undefined {
  const [, variable] = /^config\.environment\.(.*)$/s.exec(path) ?? [];
  if (variable !== undefined) return secrets.includes(variable) ? 'secrets' : `vars.${variable}`;
  if (path === 'config.environment') return 'vars';
  if (path === 'wasm') return 'main';
  return /^(config|trigger|description)\b/.test(path) ? path : undefined;
}

/** The server's refusal of one function, on the lines that caused it. */
function describeRefusal(manifest: Manifest, wanted: WantedFunction, error: ApiError): string {
  const isAboutBinary = isApiError(error, 'INVALID_WASM') || isApiError(error, 'PAYLOAD_TOO_LARGE');
  const problems: Problem[] = error.body.details ?? [
    { path: isAboutBinary ? 'wasm' : '', message: error.message },
  ];
  return problems
    .map(({ path, message }) => {
      const field = fieldFor(path, wanted);
      return manifest.describe({
        path: wanted.pathOf(field),
        message: field || !path ? message : `${path}: ${message}`,
      });
    })
    .join('\n');
}

/** Whether trying the other functions could tell anything more. */
function concernsOneFunction(error: unknown): error is CliError {
  if (!(error instanceof CliError) || error.exitCode === EXIT.unavailable) return false;
  return !isApiError(error, 'UNAUTHORIZED') && !isApiError(error, 'ENVIRONMENT_NOT_FOUND');
}

/** Checks every function, and then reports all that failed. The first gives the exit code. */
export async function checkEach<Item, Result>(
  manifest: Manifest,
  items: [WantedFunction, Item][],
  check: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const failures: { error: CliError; text: string }[] = [];
  for (const [wanted, item] of items) {
    try {
      results.push(await check(item));
    } catch (error) {
      if (!concernsOneFunction(error)) throw error;
      hintAtRollout(error, wanted.name);
      failures.push({
        error,
        text: error instanceof ApiError ? describeRefusal(manifest, wanted, error) : error.message,
      });
    }
  }
  const first = failures[0]?.error;
  if (!first) return results;
  const message = failures.map(({ text }) => text).join('\n');
  throw retold(first, message, [NOTHING_CHANGED, first.hint].filter(Boolean).join(' '));
}

/** The same failure in other words. A refusal stays one, so that --json prints it. */
export function retold(error: CliError, message: string, hint: string): CliError {
  return Object.assign(error, { message, hint });
}
