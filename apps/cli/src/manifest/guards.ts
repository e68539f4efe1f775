import { own } from '#base/json';
import { nearestName } from '#base/spelling';
import type { Caller } from '#host/api-types';
import type { Client } from '../client/client';
import type { Target } from '../client/target';
import { CliError, EXIT } from '../errors';
import { count } from '../output/format';
import { warn } from '../output/print';
import type { Manifest } from './manifest';
import { NOTHING_CHANGED } from './refusals';
import type { Step } from './steps';

/** Runs before any request, so that no token or secret reaches the wrong server. */
export function checkTarget(manifest: Manifest, { url, chosenBy, environment }: Target): void {
  const environments = manifest.content.environments ?? {};
  const section = own(environments, environment);
  const nearest = section === undefined && nearestName(environment, Object.keys(environments));
  if (nearest)
    warn(
      manifest.describe({
        path: `environments.${nearest}`,
        message: `does not apply to ${environment}; is it misspelt?`,
      }),
    );
  if (section?.url === undefined) return;
  const { origin, pathname } = new URL(section.url);
  const expected = origin + pathname.replace(/\/+$/, '');
  if (expected === url) return;
  const message = `is ${expected}, but ${chosenBy} gives ${url}; choose the server with --url or ANNAL_URL`;
  throw manifest.refusal([{ path: `environments.${environment}.url`, message }]);
}

/** A file that keeps none of the server's functions is most likely the wrong one. Renaming the only function is not. */
export function checkNotWrongFile({ file }: Manifest, environment: string, steps: Step[]): void {
  const deleted = steps.filter(({ action }) => action === 'delete').length;
  const keepsAny = steps.some(({ action }) => action === 'keep' || action === 'update');
  const isRenaming = deleted === 1 && steps.length > 1;
  if (deleted === 0 || keepsAny || isRenaming) return;
  throw new CliError(
    `${file} has none of the functions in ${environment}, so --prune would delete ${count(deleted, 'function')} and keep none.`,
    EXIT.badInput,
    `${NOTHING_CHANGED} Check the file and the environment, or add --allow-delete-all.`,
  );
}

/** A deletion has no dry run, so its right is checked here. A plan alone only warns. */
export async function checkMayDelete(client: Client, isDryRun: boolean): Promise<void> {
  const { rights } = await client.get<Caller>('/whoami/v1');
  if (rights.includes('version.delete')) return;
  const message = '--prune needs the right version.delete, which this token lacks.';
  if (!isDryRun) throw new CliError(message, EXIT.denied, NOTHING_CHANGED);
  warn(message);
}
