import { CliError } from '../errors';

const MAX_SHOWN = 20;

/** No message quotes a value, since a secret may have been pasted where it does not belong. */
export interface Mistake {
  line: number;
  /** Dotted, as in `functions.checkout.main`. */
  path?: string;
  message: string;
}

export function describeMistake(file: string, { line, path, message }: Mistake): string {
  return [`${file}, line ${line}`, path, message].filter(Boolean).join(': ');
}

export function refuseMistakes(file: string, mistakes: Mistake[]): CliError {
  const lines = mistakes.toSorted((a, b) => a.line - b.line).map((mistake) => describeMistake(file, mistake));
  const more = lines.length > MAX_SHOWN ? [`and ${lines.length - MAX_SHOWN} more`] : [];
  return new CliError([...lines.slice(0, MAX_SHOWN), ...more].join('\n'));
}
