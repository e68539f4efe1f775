import type { Command } from 'commander';
import type { ReplayReport } from '#host/api-types';
import { nextCommand } from '../client/choices';
import { at, Client, type RequestOptions } from '../client/client';
import { withProgress } from '../client/progress';
import { CliError, EXIT, isApiError } from '../errors';
import { type ConfigOptions, readConfig, withConfigOptions } from '../input/config';
import { readFunctionFile } from '../input/function-file';
import { collect, positive, versionNumber } from '../input/values';
import { jsonText } from '../json';
import { say } from '../output/print';
import { printReport } from '../output/replay';
import { apiCommand, type OutputOptions, show } from './define';

interface ReplayOptions extends OutputOptions, ConfigOptions {
  version?: number;
  wasm?: string;
  last?: number;
  invocation?: string[];
  strict?: boolean;
  effects?: boolean;
  allowFixed?: boolean;
}

function hintAtRecording(error: unknown, name: string): void {
  if (isApiError(error, 'NO_RECORDINGS'))
    error.hint = `To record its invocations: ${nextCommand(`update ${name} --record`)}`;
}

async function callFor(options: ReplayOptions): Promise<RequestOptions> {
  const { version, wasm, last, invocation: invocation_ids, effects } = options;
  const config = await readConfig(options);
  const isCandidate = wasm !== undefined || config !== undefined;
  if (isCandidate === (version !== undefined))
    throw new CliError('Give either --version N, or a candidate: --wasm FILE, config options, or both.');
  if (!isCandidate) return { json: { version, last, invocation_ids, effects } };
  return {
    parts: {
      wasm: wasm === undefined ? undefined : await readFunctionFile(wasm),
      config: config === undefined ? undefined : jsonText(config),
      last: last?.toString(),
      invocation_ids: JSON.stringify(invocation_ids),
      effects: effects?.toString(),
    },
  };
}

function hasRegression(
  { failed, changed, fixed }: ReplayReport,
  { strict, allowFixed }: ReplayOptions,
): boolean {
  return failed > 0 || (strict === true && changed > (allowFixed ? fixed : 0));
}

async function replay(name: string, file: string | undefined, options: ReplayOptions): Promise<void> {
  if (file !== undefined && options.wasm !== undefined)
    throw new CliError('Give the file once: as the argument, or with --wasm.');
  const call = await callFor({ ...options, wasm: file ?? options.wasm });
  const reply = withProgress<ReplayReport>(new Client(), 'POST', at`/functions/v1/${name}/replay`, call);
  // Set before the report is printed, so that a reader who leaves early cannot turn a failure into a pass.
  const judged = reply.then((report) => {
    if (hasRegression(report, options)) process.exitCode = EXIT.regression;
    return report;
  });
  const print = (report: ReplayReport): void => {
    printReport(report);
    if (options.strict && !options.allowFixed && report.fixed > 0)
      say('--allow-fixed accepts calls that were errors and now succeed.');
  };
  await show(options, judged, print).catch((error: unknown) => {
    hintAtRecording(error, name);
    throw error;
  });
}

export function addReplayCommand(program: Command): void {
  withConfigOptions(
    apiCommand(
      program,
      'replay <name> [file]',
      'run recorded invocations against a version, a source file or a binary',
    )
      .option('--version <n>', 'a version from the history', versionNumber)
      .option('--wasm <file>', 'the same as the argument')
      .option('--last <n>', 'how many of the latest recordings (default: 100)', positive)
      .option('--invocation <id>', 'this recording (repeatable)', collect)
      .option('--strict', 'fail also when an output changes')
      .option('--effects', 'count a call as changed when its outbound requests differ')
      .option('--allow-fixed', 'with --strict: accept calls that were errors and now succeed'),
  ).action(replay);
}
