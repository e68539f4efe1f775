import path from 'node:path';
import type { BuiltFunction, Problem } from '#platform/toolchain';
import { dim, note, warn } from './print';

const SHOWN_COLUMNS = 100;

/** The line, or as much as surrounds the column, with a mark under that. */
function excerpt(lineText: string, column: number): string[] {
  const start = Math.max(0, column - SHOWN_COLUMNS / 2);
  const shown = lineText.slice(start, start + SHOWN_COLUMNS).replaceAll('\t', ' ');
  return [`| ${shown}`, `| ${' '.repeat(Math.max(0, column - 1 - start))}^`];
}

/** Begins with `file:line:column`, which editors and terminals turn into a link. */
export function describeProblem({ message, place, lineText, fix }: Problem, entry?: string): string {
  const where = place ? `${path.relative('.', place.file)}:${place.line}:${place.column}` : entry;
  const shown = place && lineText ? excerpt(lineText, place.column) : [];
  return [where ? `${where}: ${message}` : message, ...shown, ...(fix ? [fix] : [])].join('\n');
}

export function printBuildNotes({ warnings, logs }: BuiltFunction): void {
  for (const line of logs.flatMap((text) => text.split('\n'))) note(dim('while loading: '), line);
  for (const warning of warnings) {
    const [first = '', ...rest] = describeProblem(warning).split('\n');
    warn(first);
    for (const line of rest) note('  ', line);
  }
}
