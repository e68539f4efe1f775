import { classHighlighter, highlightCode } from '@lezer/highlight';
import { parser } from '@lezer/javascript';
import { normalised } from '#base/file-diff';

const LIMIT_MS = 400;
const MAX_CHARACTERS = 256 * 1024;

const DIALECTS: [RegExp, string][] = [
  [/\.[cm]?ts$/i, 'ts'],
  [/\.tsx$/i, 'ts jsx'],
  [/\.([cm]?js|jsx)$/i, 'jsx'],
];

export interface Token {
  text: string;
  classes: string;
}

/** The tokens of a file's lines, as far as it got. The lines after those are shown plain. */
export type Highlighter = (file?: { path: string; text: string }) => Token[][];

function parserFor(path: string): typeof parser | undefined {
  if (/\.json$/i.test(path)) return parser.configure({ top: 'SingleExpression' });
  const dialect = DIALECTS.find(([extension]) => extension.test(path))?.[1];
  return dialect ? parser.configure({ dialect }) : undefined;
}

function highlight(path: string, text: string, deadline: number): Token[][] {
  const code = normalised(text).slice(0, MAX_CHARACTERS);
  const parse = parserFor(path)?.startParse(code);
  if (!parse) return [];
  let tree = parse.advance();
  for (; !tree; tree = parse.advance()) {
    if (parse.stoppedAt === null && performance.now() > deadline) parse.stopAt(parse.parsedPos);
  }
  const lines: Token[][] = [];
  let line: Token[] = [];
  const endLine = (): void => {
    lines.push(line);
    line = [];
  };
  highlightCode(code, tree, classHighlighter, (text, classes) => line.push({ text, classes }), endLine);
  return lines;
}

/** All the files of one view share its time limit. */
export function startHighlighting(): Highlighter {
  const deadline = performance.now() + LIMIT_MS;
  return (file) => {
    if (!file || performance.now() > deadline) return [];
    try {
      return highlight(file.path, file.text, deadline);
    } catch (error) {
      // Code can be nested more deeply than the stack allows, and is still worth reading.
      console.warn(error);
      return [];
    }
  };
}
