import { CliError } from '../errors';

const BLANK = /\s*?(?:#[^\n]*)?\n/y;
const NAME = /[^\S\n]*(?:export[^\S\n]+)?([\p{L}\p{N}_.-]+)[^\S\n]*=/uy;
const OPENING_QUOTE = /[^\S\n]*(["'`])/y;
const QUOTED: Record<string, RegExp> = { '"': /((?:[^"\\]|\\.)*)"/sy, "'": /([^']*)'/y, '`': /([^`]*)`/y };
const REST_OF_LINE = /([^\n]*)\n/y;
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t' };

/**
 * The variables of a .env file. The dotenv package skips a line that it cannot read and cuts `a#b` at the `#`,
 * and either would deploy a wrong secret in silence. No message quotes the file, since it holds secrets.
 */
export function parseEnvFile(
  content: string,
  file: string,
  warn: (text: string) => void,
): Map<string, string> {
  const text = `${content.replace(/\r\n?/g, '\n')}\n`;
  let position = 0;
  const take = (pattern: RegExp | undefined): string | undefined => {
    if (!pattern) return undefined;
    pattern.lastIndex = position;
    const match = pattern.exec(text);
    if (match) position = pattern.lastIndex;
    return match ? (match[1] ?? '') : undefined;
  };

  const variables = new Map<string, string>();
  while (position < text.length) {
    const start = position;
    const located = (problem: string): string =>
      `${file}, line ${text.slice(0, start).split('\n').length}: ${problem}.`;
    const refuse = (problem: string): never => {
      throw new CliError(located(problem));
    };
    if (take(BLANK) !== undefined) continue;
    const name = take(NAME) ?? refuse('expected NAME=value, or a comment that begins with #');
    if (variables.has(name)) warn(located(`${name} is set a second time, and this value replaces the first`));
    const quote = take(OPENING_QUOTE);
    if (!quote) {
      const value = (take(REST_OF_LINE) ?? '').replace(/\s#.*/s, '').trim();
      if (/^[“„‘].*[”“’]$/s.test(value))
        warn(located(`the curly quotes count as part of ${name}; write straight ones`));
      variables.set(name, value);
      continue;
    }
    const value = take(QUOTED[quote]) ?? refuse(`the value of ${name} has no closing ${quote}`);
    if (take(BLANK) === undefined)
      refuse(`there is text after the ${quote} that closes the value of ${name}`);
    variables.set(name, quote === '"' ? unescaped(value) : value);
  }
  return variables;
}

function unescaped(value: string): string {
  return value.replace(/\\([nrt"\\$])/g, (_, character: string) => ESCAPES[character] ?? character);
}
