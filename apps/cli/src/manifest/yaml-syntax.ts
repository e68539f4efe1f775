import {
  type Document,
  type ErrorCode,
  isScalar,
  LineCounter,
  parseAllDocuments,
  type YAMLError,
} from 'yaml';
import { type Mistake, refuseMistakes } from './mistakes';

const MAX_CHARACTERS = 2 ** 20;

const INDENTATION = 'is not indented like the lines beside it, or lacks a colon and a space after its name';
const QUOTES = 'put the whole value in quotes';

/** In our own words, since the parser's messages may quote the file. */
const CAUSES: Partial<Record<ErrorCode, string>> = {
  TAB_AS_INDENT: 'is indented with a tab, which YAML forbids; use spaces',
  BAD_INDENT: `${INDENTATION}, or a bracket above is not closed`,
  MULTILINE_IMPLICIT_KEY: INDENTATION,
  BLOCK_AS_IMPLICIT_KEY: `has a second ": ", so ${QUOTES}; or else the next line is indented too far`,
  BAD_DQ_ESCAPE: 'has a backslash that begins no escape; use single quotes, in which it is only a backslash',
  BAD_SCALAR_START: `has a value that begins with a character that YAML reserves; ${QUOTES}`,
  BAD_ALIAS: `has a lone * or &, which YAML takes for an anchor's sign; ${QUOTES}`,
  MISSING_CHAR: `lacks a closing quote, a comma or a colon, or ${INDENTATION}`,
  TAG_RESOLVE_FAILED: `has a value that begins with !, which YAML takes for a tag; ${QUOTES}`,
  RESOURCE_EXHAUSTION: 'is nested too deeply',
};
const OTHER_CAUSE = `is not valid YAML; check its indentation and brackets, and if a value holds punctuation, ${QUOTES}`;

/** Lines that YAML would misread, or refuse for a reason that hides the true one. */
const STRAY_LINES: [RegExp, string][] = [
  [/^```/, 'is a Markdown fence; remove it, and the one at the end'],
  [/^ *[\w-]+:[^\S \t]/, 'has a no-break or other special space after its colon; use a plain one'],
  [/^(<{7}|>{7})( |$)/, 'is a marker of a merge conflict; resolve the conflict'],
  [/^ *[^\S \t]\s*[\w-]+\s*[: ]/, 'is indented with a no-break or other special space; use plain spaces'],
];

export interface ParsedYaml {
  document: Document.Parsed;
  lineAt: (offset: number) => number;
}

function strayLines(text: string): Mistake[] {
  return text.split('\n').flatMap((content, index) => {
    const [, message] = STRAY_LINES.find(([pattern]) => pattern.test(content)) ?? [];
    return message ? [{ line: index + 1, message }] : [];
  });
}

function isEmpty({ contents }: Document.Parsed): boolean {
  return contents === null || (isScalar(contents) && contents.source === '');
}

/** The one document of a file. It is read as YAML 1.2, whatever it declares, so `no` and dates are text. */
export function parseYaml(content: string, file: string): ParsedYaml {
  const refuse = (line: number, message: string): Error => refuseMistakes(file, [{ line, message }]);
  if (content.length > MAX_CHARACTERS)
    throw refuse(1, 'the file is over 1 MiB; split it, and choose one with -f');
  const text = content.replace(/\r\n?/g, '\n');
  const [stray] = strayLines(text);
  if (stray) throw refuseMistakes(file, [stray]);

  const lineCounter = new LineCounter();
  const lineAt = (offset: number): number =>
    lineCounter.linePos(Math.min(offset, text.trimEnd().length)).line;
  const options = { lineCounter, schema: 'core', merge: false, uniqueKeys: false, prettyErrors: false };
  const documents = parseAllDocuments(text, options);
  // Only the first, since the rest mostly follow from it.
  const [fault] = documents
    .flatMap(({ errors, warnings }): YAMLError[] => [
      ...errors,
      ...warnings.filter(({ code }) => code === 'TAG_RESOLVE_FAILED'),
    ])
    .sort((a, b) => a.pos[0] - b.pos[0]);
  if (fault) {
    const start = /quote/.test(fault.message) ? unclosedQuoteBefore(text, fault.pos[0]) : fault.pos[0];
    throw refuse(lineAt(start), CAUSES[fault.code] ?? OTHER_CAUSE);
  }

  const [document, second] = documents.filter((candidate) => !isEmpty(candidate));
  if (!document) throw refuse(1, 'the file is empty; begin it with "functions:", as `annal init` does');
  if (second)
    throw refuse(
      lineAt(second.range[0]),
      'begins a second YAML document; put all functions under one "functions:"',
    );
  return { document, lineAt };
}

/** The parser notices a missing quote only where the text or its block ends. */
function unclosedQuoteBefore(text: string, end: number): number {
  const opening = Math.max(...[' "', " '"].map((quote) => text.lastIndexOf(quote, end)));
  return opening < 0 ? end : opening;
}
