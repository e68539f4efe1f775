import type { ReplayReport, ReplayResult, RunResult } from '#host/api-types';
import { printChanges } from './diff';
import { count, state } from './format';
import { bold, dim, green, red, say, yellow } from './print';

const SHOWN_RESULTS = 10;
const SHOWN_CHARACTERS = 200;

function excerpt(text: string, isBase64?: true): string {
  const shown = text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text.trimEnd();
  return (isBase64 ? '(base64) ' : '') + (shown || '(empty)');
}

function bodyText({ error_code, error_message = '', output, is_base64 }: RunResult): string {
  return error_code ? `${error_code}: ${excerpt(error_message)}` : excerpt(output ?? '', is_base64);
}

function headText({ status_code, headers = [] }: RunResult): string {
  return [`status ${status_code}`, ...headers.map(([name, value]) => `${name}: ${value}`)].join(', ');
}

function printPair(recorded: string, replayed: string): void {
  say(dim('  recorded  '), recorded);
  say(dim('  replayed  '), replayed);
}

function printResult({
  invocation_id,
  outcome,
  input,
  recorded,
  replayed,
  changes,
  changes_truncated,
  abridged,
  divergences,
}: ReplayResult): void {
  say(state(outcome), '  ', bold(invocation_id));
  if (input) say(dim('  input     '), excerpt(input.body, input.is_base64));
  const bothAnswered = !recorded.error_code && !replayed.error_code;
  if (bothAnswered && headText(recorded) !== headText(replayed))
    printPair(headText(recorded), headText(replayed));
  if (changes?.length) printChanges(changes, '  ');
  else if (!bothAnswered || recorded.output !== replayed.output)
    printPair(bodyText(recorded), bodyText(replayed));
  if (changes_truncated) say(dim('  Not every change fits in the report.'));
  if (abridged) say(dim('  The report had no room for details. Replay this invocation alone to see them.'));
  for (const { kind, method, url } of divergences) {
    const problem = kind === 'unrecorded_request' ? 'was not recorded' : 'was sent with another body';
    say(dim('  request   '), `${method} ${url} ${problem}`);
  }
  say();
}

/** Failures come first, and the verdict last, where a CI log ends. */
export function printReport({
  replayed,
  same,
  changed,
  failed,
  results,
  skipped,
  omitted,
}: ReplayReport): void {
  const notable = [
    ...results.filter(({ outcome }) => outcome === 'failed'),
    ...results.filter(({ outcome }) => outcome === 'changed'),
    ...results.filter(({ outcome, divergences }) => outcome === 'same' && divergences.length > 0),
  ];
  for (const result of notable.slice(0, SHOWN_RESULTS)) printResult(result);
  if (notable.length > SHOWN_RESULTS)
    say(
      dim(`${count(notable.length - SHOWN_RESULTS, 'more is', 'more are')} not shown. --json has them all.`),
    );
  for (const reason of new Set(skipped.map(({ reason }) => reason))) {
    const alike = skipped.filter((one) => one.reason === reason);
    say(
      yellow(`Skipped ${alike.length === 1 ? alike[0]?.invocation_id : `${alike.length} recordings`}: `),
      reason,
    );
  }
  if (omitted) say(dim(`The report had no room to list ${count(omitted, 'more recording')}.`));
  say(
    `Replayed ${count(replayed, 'recording')}: `,
    (same ? green : dim)(`${same} same`),
    ', ',
    (changed ? yellow : dim)(`${changed} changed`),
    ', ',
    (failed ? red : dim)(`${failed} failed`),
  );
}
