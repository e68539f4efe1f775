import type * as Jsonc from 'jsonc-parser';

export interface SyntaxFault {
  offset: number;
  /** With the fix. It never quotes the text, which may hold a secret. */
  cause: string;
}

const BY_FIRST_CHARACTER: [RegExp, string][] = [
  [/^(\/[/*]|#)/, 'JSON has no comments; remove this one'],
  [/^```/, "this is Markdown's code fence; remove both of its lines"],
  [/^(NaN|-?Infinity|undefined)\b/, 'JSON has no NaN, Infinity or undefined; write a number or null'],
  [/^'/, 'text needs double quotes, not single ones'],
  [/^[“”„‘’]/, 'this is a curly quote; write a straight "'],
  [/^[\p{Z}\p{Cf}\p{Cc}]/u, 'there is an invisible character, such as a no-break space; remove it'],
  [/^(True|False|None|NULL|TRUE|FALSE)\b/, 'write true, false and null in lower case'],
];

const BY_CODE: Record<string, string> = {
  InvalidSymbol: 'a name or a text needs double quotes',
  InvalidNumberFormat: 'this is not a number; put it in double quotes',
  UnexpectedEndOfNumber: 'a number is cut short; put it in double quotes if it is text',
  PropertyNameExpected: 'expected a name in double quotes',
  ValueExpected: 'a value is missing',
  ColonExpected: 'a colon is missing after the name',
  CommaExpected: 'a comma is missing before this value',
  CloseBraceExpected: 'a closing } is missing',
  CloseBracketExpected: 'a closing ] is missing',
  EndOfFileExpected: 'there is more after the first value; put several in one list, [a, b]',
  UnexpectedEndOfString: 'a text has no closing quote; write a line break in it as \\n',
  InvalidUnicode: '\\u needs four hexadecimal digits; write a backslash as \\\\',
  InvalidEscapeCharacter: 'there is an unknown escape; write a backslash as \\\\',
  InvalidCharacter: 'a text holds a tab or another control character; write it as an escape, such as \\t',
};

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split(/\r\n?|\n/).length;
}

function faultAt(text: string, offset: number, code: string): SyntaxFault {
  const [before, rest] = [text.slice(0, offset).trimEnd(), text.slice(offset)];
  if (before.endsWith(',') && /^[}\]]/.test(rest))
    return { offset: before.length, cause: `remove the comma before the closing ${rest[0]}` };
  if (code === 'CommaExpected' && /\d$/.test(text.slice(0, offset)) && /^\d/.test(rest))
    return { offset, cause: 'a number cannot begin with 0; put it in double quotes' };
  const cause = BY_FIRST_CHARACTER.find(([pattern]) => pattern.test(rest))?.[1] ?? BY_CODE[code];
  return { offset: rest ? offset : before.length, cause: cause ?? 'this was not expected' };
}

/** The first fault, if there is one. It stops there, and before nesting can overflow the stack. */
export function explainSyntax(parser: typeof Jsonc, text: string, maxDepth: number): SyntaxFault | undefined {
  let fault: SyntaxFault | undefined;
  let depth = 0;
  const stop = (found: SyntaxFault): never => {
    fault = found;
    throw new SyntaxError(found.cause);
  };
  const enter = (offset: number): void => {
    if (++depth > maxDepth)
      stop({ offset, cause: `it is nested deeper than the limit of ${maxDepth} levels` });
  };
  const leave = (): void => void depth--;
  const visitor: Jsonc.JSONVisitor = {
    onObjectBegin: enter,
    onArrayBegin: enter,
    onObjectEnd: leave,
    onArrayEnd: leave,
    onError: (code, offset) => stop(faultAt(text, offset, parser.printParseErrorCode(code))),
  };
  try {
    parser.visit(text, visitor, { disallowComments: true, allowEmptyContent: true });
  } catch (error) {
    if (!fault) throw error;
  }
  return fault;
}
