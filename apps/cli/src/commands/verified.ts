import { type Command, Option } from 'commander';
import type { DeployedFunction, HistoryEntry, ReplayReport } from '#host/api-types';
import { at, Client, type RequestOptions } from '../client/client';
import { withProgress } from '../client/progress';
import { CliError, isApiError } from '../errors';
import { positive } from '../input/values';
import { count } from '../output/format';
import { say, warn } from '../output/print';
import { fixedText, printIgnoredEffects, printReport } from '../output/replay';
import { type OutputOptions } from './define';

export interface VerifyOptions {
  verify?: number;
  strict?: boolean;
  effects?: boolean;
  allowFixed?: boolean;
  allowUnrecorded?: boolean;
}

const VERIFY_FLAGS = [
  ['strict', '--strict'],
  ['effects', '--effects'],
  ['allowFixed', '--allow-fixed'],
  ['allowUnrecorded', '--allow-unrecorded'],
] as const;

export function withVerifyOptions(command: Command): Command {
  return command
    .addOption(
      new Option('--verify [n]', 'replay the last n recordings first; refuse if one fails')
        .preset(100)
        .argParser(positive),
    )
    .option('--strict', 'with --verify: refuse also when an output changes')
    .option('--effects', 'with --verify: count a call as changed when its outbound requests differ')
    .option('--allow-fixed', 'with --strict: accept calls that were errors and now succeed')
    .option('--allow-unrecorded', 'with --verify: deploy also when there are no recordings to replay');
}

export function checkVerifyFlags(options: VerifyOptions): void {
  for (const [option, flag] of VERIFY_FLAGS)
    if (options[option] && !options.verify) throw new CliError(`${flag} needs --verify.`);
}

export async function printVerdict(client: Client, { name, version }: DeployedFunction): Promise<void> {
  // The deploy is done, so a token that may not read the history must not fail the command.
  const entry = await client
    .get<HistoryEntry>(at`/functions/v1/${name}/history/${version}`)
    .catch(() => undefined);
  if (!entry?.verified) return;
  printIgnoredEffects(entry.verified.effects_ignored);
  say(verdictText(entry.verified));
}

export function verdictText({
  recordings,
  same,
  changed,
  fixed,
}: NonNullable<HistoryEntry['verified']>): string {
  return `Verified against ${count(recordings, 'recording')}: ${same} same, ${changed} changed${fixedText(fixed)}.`;
}

export function explainVerification(error: unknown, { json }: OutputOptions): void {
  if (isApiError(error, 'NO_RECORDINGS'))
    error.hint = 'Add --allow-unrecorded to deploy when there are no recordings, and --record to make some.';
  if (isApiError(error, 'REPLAY_REGRESSION') && !json) printReport(error.body as unknown as ReplayReport);
}

/** Sends a new version, after the replay that the options ask for. */
export async function sendVersion<Body = DeployedFunction>(
  client: Client,
  { name, method, route }: { name: string; method: string; route: string },
  call: RequestOptions,
  { verify, strict, effects, allowFixed, allowUnrecorded }: VerifyOptions,
): Promise<Body> {
  if (!verify) return client.json(method, route, call);
  try {
    return await withProgress(client, method, route, {
      ...call,
      query: { ...call.query, verify, strict, effects, allow_fixed: allowFixed },
    });
  } catch (error) {
    if (!allowUnrecorded || !isApiError(error, 'NO_RECORDINGS')) throw error;
    warn(`${name} has no recordings, so this deploy is not verified.`);
    return client.json(method, route, call);
  }
}
