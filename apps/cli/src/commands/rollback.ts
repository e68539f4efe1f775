import type { Command } from 'commander';
import type { DeployedFunction, HistoryEntry } from '#host/api-types';
import { nextCommand } from '../client/choices';
import { at, Client } from '../client/client';
import type { History } from '../client/pages';
import { CliError, EXIT } from '../errors';
import { versionNumber } from '../input/values';
import { type Change, type FunctionDiff, printChangeLines, restoredSecrets } from '../output/changes';
import { state } from '../output/format';
import { bold, green, say, warn } from '../output/print';
import { changeCommand, type ChangeOptions, show } from './define';
import { changesIn } from './written';

interface RollbackOptions extends ChangeOptions {
  keepSecrets?: boolean;
  keepStatus?: boolean;
}

async function* newestFirst(client: Client, name: string): AsyncGenerator<HistoryEntry> {
  for (let from_version: number | undefined; ;) {
    const page = await client.get<History<HistoryEntry>>(at`/functions/v1/${name}/history`, { from_version });
    yield* page.entries;
    if (!page.has_more) return;
    from_version = page.entries.at(-1)?.entity_version;
  }
}

const PAUSE_PATHS = ['/status', '/enabled', '/config/while_paused'];

/** `pause --hold` changes a setting too, so the history calls it an update. */
async function isStatusChange(client: Client, name: string, entry: HistoryEntry): Promise<boolean> {
  const { change_type, snapshot, entity_version: to } = entry;
  if (change_type !== 'update' || snapshot.status !== 'paused') return change_type === 'status_change';
  const { changes } = await client.get<FunctionDiff>(at`/functions/v1/${name}/diff`, { from: to - 1, to });
  return changes.every(({ path }) => PAUSE_PATHS.includes(path));
}

/** The version before the last change. Pausing a bad version is no such change, or a rollback would resume it. */
async function previousVersion(client: Client, name: string): Promise<{ target: number; latest?: number }> {
  let latest: number | undefined;
  let isBeforeChange = false;
  for await (const entry of newestFirst(client, name)) {
    const { entity_version, snapshot, snapshot_version } = entry;
    latest ??= entity_version;
    // Even if the judge has just rolled it back, a version that only had a share is never the one to go back to.
    if (snapshot.rollout) return { target: snapshot.rollout.baseline_version, latest };
    if (entry.rollout_step === 'finished' && !isBeforeChange) continue;
    const isRestorable = !snapshot.is_deleted && snapshot.status !== 'archived' && snapshot_version > 0;
    if (isBeforeChange && isRestorable) return { target: entity_version, latest };
    isBeforeChange ||= !(await isStatusChange(client, name, entry));
  }
  throw new CliError(
    `${name} has no earlier binary or settings to go back to.`,
    EXIT.conflict,
    `Its versions: ${nextCommand(`history ${name}`)}`,
  );
}

function warnOfSecrets(changes: Change[], name: string, target: number): void {
  const { replaced, revived } = restoredSecrets(changes);
  if (replaced.length > 0) {
    warn(
      `Secrets went back to their values in v${target}: ${replaced.join(', ')}. To keep the newer ones, ` +
        `roll back to a version that has them, and then: ${nextCommand(`rollback ${name} ${target} --keep-secrets`)}`,
    );
  }
  if (revived.length > 0)
    warn(`Secrets that had been removed are back, with their values in v${target}: ${revived.join(', ')}.`);
}

async function rollback(name: string, given: number | undefined, options: RollbackOptions): Promise<void> {
  const client = new Client();
  let target = given ?? 0;
  const write = async (): Promise<DeployedFunction> => {
    const chosen = given === undefined ? await previousVersion(client, name) : undefined;
    target = chosen?.target ?? target;
    const json = {
      target_version: target,
      change_reason: options.reason,
      keep_secrets: options.keepSecrets,
      keep_status: options.keepStatus,
    };
    const ifVersion = options.ifVersion ?? chosen?.latest;
    return client.json('POST', at`/functions/v1/${name}/rollback`, { json, ifVersion });
  };
  const restored = await show(options, write(), ({ version }) =>
    say(green('Rolled back '), bold(name), ` to v${target}, as the new v${version}.`),
  );
  const changes = await changesIn(client, restored);
  if (!options.json) {
    printChangeLines(changes);
    if (restored.status !== 'active')
      say('It is ', state(restored.status), `. To run it: ${nextCommand(`resume ${name}`)}`);
  }
  warnOfSecrets(changes, name, target);
}

export function addRollbackCommand(program: Command): void {
  changeCommand(program, 'rollback <name>', 'restore an earlier version, as a new one')
    .argument('[version]', 'default: the one before the last change of binary or settings', versionNumber)
    .option('--keep-secrets', "keep today's value of each secret that still exists")
    .option('--keep-status', "keep today's status")
    .action(rollback);
}
