import { createColors } from 'picocolors';
import { jsonText } from '../json';
import { escapeLines, escapeText } from './escape';

type Style = 'bold' | 'dim' | 'red' | 'green' | 'yellow' | 'cyan';

export interface Styled {
  text: string;
  style?: Style;
}

/** Styles travel beside text and are applied after it is escaped, so no text can bring its own. */
export type Span = string | number | Styled;

const styled =
  (style: Style) =>
  (text: string | number): Styled => ({ text: String(text), style });

export const bold = styled('bold');
export const dim = styled('dim');
export const red = styled('red');
export const green = styled('green');
export const yellow = styled('yellow');
export const cyan = styled('cyan');

const COLOURS = createColors(true);

function hasColour(stream: NodeJS.WriteStream): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  if (FORCE_COLOR) return FORCE_COLOR !== '0' && FORCE_COLOR !== 'false';
  return stream.isTTY && TERM !== 'dumb';
}

export function toStyled(span: Span): Styled {
  return typeof span === 'object' ? span : { text: String(span) };
}

function writeLine(stream: NodeJS.WriteStream, spans: Span[], escape = escapeText): void {
  const painted = spans.map(toStyled).map(({ text, style }) => {
    const safe = escape(text);
    return style && safe && hasColour(stream) ? COLOURS[style](safe) : safe;
  });
  stream.write(`${painted.join('')}\n`);
}

/** Prints a line of the result on stdout. */
export function say(...spans: Span[]): void {
  writeLine(process.stdout, spans);
}

/** The same for a line of code, whose tabs stay tabs. */
export function sayCode(...spans: Span[]): void {
  writeLine(process.stdout, spans, (text) => text.replace(/[^\t]+/g, escapeText));
}

/** Prints a remark on stderr, which keeps it out of pipes. */
export function note(...spans: Span[]): void {
  writeLine(process.stderr, spans);
}

/** Says on stderr that something may not be what the user meant. */
export function warn(text: string): void {
  note(yellow('warning: '), text);
}

/** Suggests what to try next, but only on a terminal. */
export function suggest(text: string): void {
  if (process.stdout.isTTY) note(dim(text));
}

/** Indented on a terminal, unless it is one line of many. */
export function printJson(value: unknown, indent = process.stdout.isTTY ? 2 : 0): void {
  process.stdout.write(`${escapeLines(jsonText(value, indent))}\n`);
}
