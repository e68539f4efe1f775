import type { Invocation } from '#host/api-types';
import { nextCommand } from '../client/choices';
import type { Columns } from './table';

type CausedBy = Invocation['caused_by'];

/** An actor, with the version that ran if it is a function. */
export function actorText(actor: string, cause: CausedBy): string {
  return cause ? `${actor} v${cause.function_version}` : actor;
}

/** The command that shows the invocation behind a function's write or call. */
export function causeCommand(actor: string | null, cause: CausedBy): string | undefined {
  return cause && nextCommand(`invocations ${actor?.replace(/^function:/, '')} ${cause.invocation_id}`);
}

export const INVOCATION_COLUMN: Columns<{ caused_by?: CausedBy }> = {
  'INVOCATION?': ({ caused_by }) => caused_by?.invocation_id,
};
