import { CommanderError } from 'commander';
import { AnnalError, messageOf, SetupError, ValidationError } from '#base/errors';
import { CliError, EXIT } from './errors';
import { dim, note, red } from './output/print';

function isExpected(error: unknown): boolean {
  const isFromSystem = error instanceof Error && 'syscall' in error;
  return isFromSystem || [CliError, SetupError, AnnalError].some((kind) => error instanceof kind);
}

/** Says on stderr what went wrong, and gives the exit code. */
export function reportFailure(error: unknown): number {
  // Commander has already printed its message, or the help that was asked for.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT.badInput;

  const wantsStack = !!process.env.ANNAL_DEBUG && error instanceof Error;
  const [first = '', ...rest] = (wantsStack ? String(error.stack) : messageOf(error)).split('\n');
  note(red('error: '), first);
  for (const line of rest) note('  ', line);
  if (error instanceof CliError && error.hint) note(dim(error.hint));
  if (!isExpected(error) && !wantsStack) note(dim('This is a fault in Annal. ANNAL_DEBUG=1 shows where.'));

  if (error instanceof CliError) return error.exitCode;
  return error instanceof ValidationError ? EXIT.badInput : EXIT.failed;
}
