import { setTimeout as sleep } from 'node:timers/promises';
import type { HistoryEntry, RolloutReport } from '#host/api-types';
import { nextCommand } from '../client/choices';
import { at, type Client } from '../client/client';
import { CliError, EXIT, isApiError } from '../errors';
import { dim, green, note, say, warn } from '../output/print';
import { figuresText } from '../output/rollout';
import type { OutputOptions } from './define';

const POLL_MS = 500;
const PROGRESS_MS = 5000;
/** However short the watch, a worker needs a moment to judge. */
const LEAST_PATIENCE_MS = 4000;
/** Until the first report tells how long the watch is. */
const FIRST_PATIENCE_MS = 60_000;

/** Undefined once this rollout is over. */
async function reportOn(client: Client, name: string, version: number): Promise<RolloutReport | undefined> {
  try {
    const report = await client.get<RolloutReport>(at`/functions/v1/${name}/rollout`);
    return report.version === version ? report : undefined;
  } catch (error) {
    if (isApiError(error, 'ROLLOUT_NOT_FOUND') || isApiError(error, 'FUNCTION_NOT_FOUND')) return undefined;
    throw error;
  }
}

/** The first version after it that is no longer part of it. */
async function endOf(client: Client, name: string, version: number): Promise<HistoryEntry> {
  for (let next = version + 1; ; next++) {
    const entry = await client.get<HistoryEntry>(at`/functions/v1/${name}/history/${next}`);
    if (entry.snapshot.rollout?.version !== version) return entry;
  }
}

/** Prints each warning once, and the figures now and then. */
function progressPrinter(): (report: RolloutReport) => void {
  const warned = new Set<string>();
  let shown = { text: '', at: 0 };
  return (report) => {
    for (const warning of report.warnings) if (!warned.has(warning)) warn(warning);
    for (const warning of report.warnings) warned.add(warning);
    const text = `At ${report.percent}%: ${figuresText(report)}`;
    if (text === shown.text || Date.now() - shown.at < PROGRESS_MS) return;
    shown = { text, at: Date.now() };
    note(dim(text));
  };
}

function undecided(name: string, report: RolloutReport): CliError {
  return new CliError(
    `The rollout of v${report.version} is undecided after twice its watch: ${figuresText(report)}. It needs ${report.min_calls} calls and a worker.`,
    EXIT.conflict,
    `It goes on. To end it: ${nextCommand(`rollout ${name} --finish`)}, or --roll-back.`,
  );
}

/** Follows a rollout for at most twice its watch, and gives the history entry that ended it. */
export async function awaitEnd(client: Client, name: string, version: number): Promise<HistoryEntry> {
  const began = Date.now();
  const printProgress = progressPrinter();
  let patienceMs = FIRST_PATIENCE_MS;
  for (; ; await sleep(POLL_MS)) {
    let report: RolloutReport | undefined;
    try {
      report = await reportOn(client, name, version);
      if (!report) return await endOf(client, name, version);
    } catch (error) {
      // The rollout outlives a gateway's restart, so the wait does too.
      const isPassing = error instanceof CliError && error.exitCode === EXIT.unavailable;
      if (isPassing && Date.now() - began < patienceMs) continue;
      throw error;
    }
    printProgress(report);
    patienceMs = Math.max(
      LEAST_PATIENCE_MS,
      2 * (Date.parse(report.ends_at) - Date.parse(report.started_at)),
    );
    if (Date.now() - began >= patienceMs) throw undecided(name, report);
  }
}

/** Throws unless the new version was kept. */
export function reportEnd(end: HistoryEntry, version: number, { json }: OutputOptions): void {
  const { snapshot, change_type, rollback_to, actor_id, change_reason } = end;
  const why = `by ${actor_id}${change_reason ? `: ${change_reason}` : ''}`;
  if (change_type === 'delete') throw new CliError(`${snapshot.name} was deleted ${why}`, EXIT.notFound);
  if (rollback_to !== null && rollback_to < version) {
    throw new CliError(
      `v${version} was rolled back to v${rollback_to} ${why}`,
      EXIT.regression,
      `Its failures: ${nextCommand(`invocations ${snapshot.name} --status error`)}`,
    );
  }
  if (!json) say(green('Finished '), `the rollout of v${version}, as v${snapshot.version}, ${why}`);
}
