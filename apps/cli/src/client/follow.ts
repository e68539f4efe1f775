import { setTimeout as sleep } from 'node:timers/promises';
import { CliError, EXIT } from '../errors';
import { dim, note } from '../output/print';

const PAUSE_MS = 1000;

/**
 * Repeats `round` for ever, through the server's restarts. `round` calls `reached` when the server has answered.
 * A server that never has is a failure like any other command's.
 */
export async function keepFollowing(round: (reached: () => void) => Promise<void>): Promise<never> {
  let link: 'untried' | 'up' | 'down' = 'untried';
  const reached = (): void => {
    if (link === 'down') note(dim('Connected again.'));
    link = 'up';
  };
  const lost = (error: unknown): void => {
    if (link === 'untried' || !(error instanceof CliError) || error.exitCode !== EXIT.unavailable)
      throw error;
    if (link === 'up') note(dim(`${error.message} Trying again.`));
    link = 'down';
  };
  for (;;) {
    await round(reached).catch(lost);
    await sleep(PAUSE_MS);
  }
}
