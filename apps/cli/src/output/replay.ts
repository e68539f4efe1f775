import type { ReplayedRequest, ReplayReport, ReplayResult, RunResult } from '#host/api-types';
import { printChanges } from './diff';
import { count, state } from './format';
import { bold, dim, green, red, say, yellow } from './print';

const SHOWN_RESULTS = 10;
const SHOWN_REQUESTS = 10;
const SHOWN_CHARACTERS = 200;
const LEAD_CHARACTERS = 40;

const PROBLEMS = {
  unrecorded_request: 'was not recorded',
  request_body_changed: 'was sent with another body',
};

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

/** Long bodies are shown from just before they differ. */
function printBodies({ recorded_body: recorded, replayed_body: replayed }: ReplayedRequest): void {
  const [before, after] = [recorded?.body ?? '', replayed?.body ?? ''];
  let alike = 0;
  while (alike < before.length && before[alike] === after[alike]) alike++;
  const start = alike < SHOWN_CHARACTERS || before === after ? 0 : alike - LEAD_CHARACTERS;
  for (const [label, side] of Object.entries({ recorded, replayed })) {
    if (!side || (side.size === 0 && !(recorded && replayed))) continue;
    const lead = start > 0 || side.offset ? '…' : '';
    say(dim(`    ${label}  `), excerpt(lead + side.body.slice(start), side.is_base64));
  }
}

function printRequest(request: ReplayedRequest, problem: string): void {
  const { method, url, changes, changes_truncated, note } = request;
  say(dim('  request   '), `${method} ${url} ${problem}`);
  if (changes?.length) printChanges(changes, '    ');
  else printBodies(request);
  if (changes_truncated) say(dim('    Not every change fits in the report.'));
  if (note) say(dim(`    ${note}`));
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
  missing_requests = [],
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
  const requests = [
    ...divergences.map((request) => ({ request, problem: PROBLEMS[request.kind] })),
    ...missing_requests.map((request) => ({ request, problem: 'is no longer made' })),
  ];
  for (const { request, problem } of requests.slice(0, SHOWN_REQUESTS)) printRequest(request, problem);
  if (requests.length > SHOWN_REQUESTS)
    say(
      dim(`  ${count(requests.length - SHOWN_REQUESTS, 'more request is', 'more requests are')} in --json.`),
    );
  say();
}

export function fixedText(fixed = 0): string {
  return fixed > 0 ? ` (${fixed} fixed)` : '';
}

export function printIgnoredEffects(calls = 0): void {
  if (calls === 0) return;
  say(
    yellow(`${count(calls, 'call')} gave the same answer but made different requests.`),
    ' With --effects, that counts as changed.',
  );
}

/** Failures come first, and the verdict last, where a CI log ends. */
export function printReport({
  replayed,
  same,
  changed,
  failed,
  fixed,
  effects_ignored,
  results,
  skipped,
  omitted,
}: ReplayReport): void {
  const notable = [
    ...results.filter(({ outcome }) => outcome === 'failed'),
    ...results.filter((result) => result.outcome === 'changed' && !result.fixed),
    ...results.filter((result) => result.fixed),
    ...results.filter(
      ({ outcome, divergences, missing_requests }) =>
        outcome === 'same' && (divergences.length > 0 || missing_requests),
    ),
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
  printIgnoredEffects(effects_ignored);
  say(
    `Replayed ${count(replayed, 'recording')}: `,
    (same ? green : dim)(`${same} same`),
    ', ',
    (changed ? yellow : dim)(`${changed} changed${fixedText(fixed)}`),
    ', ',
    (failed ? red : dim)(`${failed} failed`),
  );
}
