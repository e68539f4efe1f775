import { CliError } from '../errors';
import { warn } from '../output/print';
import { fileIn, nameOfFile, readText } from './files';

function nameOfSpace(character: string): string {
  if (character === '\n' || character === '\r') return 'a line break';
  return character === '\t' ? 'a tab' : 'a space';
}

/** The mask hides such white space for good, and a signature made with it never matches. */
export function warnOfWhiteSpace(name: string, secret: string): void {
  const edges = { 'begins with': secret.at(0), 'ends in': secret.at(-1) };
  for (const [place, character] of Object.entries(edges)) {
    if (character && /\s/.test(character))
      warn(`${name} ${place} white space (${nameOfSpace(character)}), which counts as part of it.`);
  }
}

/** Text or `@file`. The line end and blank lines that an editor leaves on a file are not part of the secret. */
export async function secretOption(value: string, option: string): Promise<string> {
  const file = fileIn(value);
  if (value === '') throw new CliError(`${option} is empty. Give the secret, or @file.`);
  if (file === undefined) return value;
  const text = await readText(file);
  const end = text.trimEnd().length;
  const secret = text.slice(0, end) + text.slice(end).replace(/[\r\n].*/s, '');
  if (secret.trim() === '')
    throw new CliError(`${nameOfFile(file)} is empty. ${option} needs the secret on its line 1.`);
  return secret;
}
