import type { Difference } from '#host/api-types';
import { jsonText } from '../json';
import { bold, dim, green, red, say } from './print';

export interface DiffSide {
  version: number;
  actor: string;
  time: string | null;
  reason: string | null;
}

export function printChanges(changes: Difference[], indent = ''): void {
  const printValue = (sign: string, paint: typeof red, value: unknown): void => {
    for (const line of jsonText(value ?? null, 2).split('\n')) say(indent, paint(`${sign} ${line}`));
  };
  for (const change of changes) {
    const isSecret = change.old === '***' && change.new === '***';
    say(indent, bold(change.path || '(the whole value)'), dim(isSecret ? '  a secret changed' : ''));
    if (change.op !== 'add') printValue('-', red, change.old);
    if (change.op !== 'remove') printValue('+', green, change.new);
  }
}

export function printDiff(from: DiffSide, to: DiffSide, changes: Difference[]): void {
  const about = ({ actor, time, reason }: DiffSide): string =>
    `  ${time}  ${actor}${reason ? `  ${reason}` : ''}`;
  say(red(`--- v${from.version}`), dim(about(from)));
  say(green(`+++ v${to.version}`), dim(about(to)));
  say();
  if (changes.length === 0) say('No differences.');
  printChanges(changes);
}
