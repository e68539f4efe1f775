import { InvalidArgumentError } from 'commander';
import { RIGHTS } from '#platform/access';
import { collect } from './values';

/** For an option that may be repeated. */
export function right(text: string, earlier?: string[]): string[] {
  if (RIGHTS.some((known) => known === text)) return collect(text, earlier);
  throw new InvalidArgumentError(`The rights are ${RIGHTS.join(', ')}.`);
}
