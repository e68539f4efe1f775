import { CommanderError } from 'commander';
import { AnnalError, messageOf, SetupError, ValidationError } from '#base/errors';
import { ApiError, CliError, EXIT } from './errors';
import { placeOf } from './input/json-file';
import { dim, note, red } from './output/print';

function isExpected(error: unknown): boolean {
  const isFromSystem = error instanceof Error && 'syscall' in error;
  return isFromSystem || [CliError, SetupError, AnnalError].some((kind) => error instanceof kind);
}

/** Each problem that the server found in a file's content, on a line that begins with its place in the file. */
function locatedMessage(error: unknown): string {
  const problems = (error instanceof ApiError && error.body.details) || [];
  if (!problems.some(placeOf)) return messageOf(error);
  return problems
    .map((problem) => [placeOf(problem), problem.path, problem.message].filter(Boolean).join(': '))
    .join('\n');
}

/** Says on stderr what went wrong, and gives the exit code. */
export function reportFailure(error: unknown): number {
  // Commander has already printed its message, or the help that was asked for.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT.badInput;

  const wantsStack = !!process.env.ANNAL_DEBUG && error instanceof Error;
  const [first = '', ...rest] = (wantsStack ? String(error.stack) : locatedMessage(error)).split('\n');
  note(red('error: '), first);
  for (const line of rest) note('  ', line);
  if (error instanceof CliError && error.hint) note(dim(error.hint));
  if (!isExpected(error) && !wantsStack) note(dim('This is a fault in Annal. ANNAL_DEBUG=1 shows where.'));

  if (error instanceof CliError) return error.exitCode;
  return error instanceof ValidationError ? EXIT.badInput : EXIT.failed;
}
