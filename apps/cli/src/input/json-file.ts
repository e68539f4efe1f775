import type { Node } from 'jsonc-parser';
import type { Problem } from '#base/errors';
import { type Json, MAX_JSON_DEPTH } from '#base/json';
import { CliError } from '../errors';
import { jsonIn } from '../json';
import { warn } from '../output/print';
import { fileIn, nameOfFile, readText } from './files';
import { explainSyntax, lineAt } from './json-syntax';

/** A JSON text that the user gave, with where each of its values stands. */
export interface JsonInput {
  /** The file, or the option that held the text. */
  origin: string;
  isFile: boolean;
  text: string;
  tree: Node;
}

/** A file that went into the request, under this path. Options have replaced its values at `replaced`. */
interface SentFile {
  input: JsonInput;
  path: string;
  replaced: string[];
}

const sentFiles: SentFile[] = [];

function membersOf({ type, children = [] }: Node): [key: string, value: Node][] {
  if (type === 'array') return children.map((item, index) => [String(index), item]);
  return children.flatMap(({ children: [key, value] = [] }) => (value ? [[String(key?.value), value]] : []));
}

function warnOfRepeatedKeys(input: JsonInput, node: Node): void {
  const seen = new Set<string>();
  for (const [key, value] of membersOf(node)) {
    if (seen.has(key))
      warn(`${input.origin}, line ${lineAt(input.text, value.offset)}: "${key}" is given a second time.`);
    seen.add(key);
    warnOfRepeatedKeys(input, value);
  }
}

/** Reads an option's JSON, `@file` or `-`, and refuses bad syntax by its line. */
export async function readJsonInput(value: string, option: string): Promise<JsonInput> {
  const file = fileIn(value);
  if (file === undefined && /^[^"{[]+\.json$/.test(value))
    throw new CliError(`To read a file, write ${option} @${value}.`);
  const isFile = file !== undefined;
  const [text, origin] = isFile ? [await readText(file), nameOfFile(file)] : [value, option];
  const parser = await import('jsonc-parser');
  const fault = explainSyntax(parser, text, MAX_JSON_DEPTH);
  const tree = fault ? undefined : parser.parseTree(text);
  if (!tree) {
    const line = fault && (isFile || text.includes('\n')) ? `, line ${lineAt(text, fault.offset)}` : '';
    throw new CliError(`${origin}${line}: is not valid JSON: ${fault?.cause ?? 'it is empty'}.`);
  }
  const input = { origin, isFile, text, tree };
  warnOfRepeatedKeys(input, tree);
  return input;
}

/** Remembers where in the request this input went, so that a refusal can be traced to its line. */
export function sentAs(input: JsonInput, path: string, replaced: string[] = []): void {
  if (input.isFile) sentFiles.push({ input, path, replaced });
}

/** The value of an option that goes into the request at `path`. */
export async function jsonOption(value: string, option: string, path: string): Promise<Json> {
  const input = await readJsonInput(value, option);
  sentAs(input, path);
  return jsonIn(input.text) as Json;
}

/** The text with quotes round each number directly under `key`, so that 3.10 stays "3.10". */
export function quoteNumbersUnder({ text, tree }: JsonInput, key: string): string {
  const numbers = membersOf(tree)
    .flatMap(([name, value]) => (name === key ? membersOf(value) : []))
    .flatMap(([, value]) => (value.type === 'number' ? [value] : []));
  const cuts = [0, ...numbers.flatMap(({ offset, length }) => [offset, offset + length])];
  return cuts.map((start, index) => text.slice(start, cuts[index + 1])).join('"');
}

function isWithin(path: string, outer: string): boolean {
  return outer === '' || `${path}.`.startsWith(`${outer}.`);
}

/** The deepest value on a dotted path. A key may itself hold dots. */
function nodeAt(node: Node, path: string): Node {
  const [key, value] = membersOf(node).findLast(([name]) => name !== '' && isWithin(path, name)) ?? [];
  return key && value ? nodeAt(value, path.slice(key.length + 1)) : node;
}

/** "config.json, line 3", if what the server refused came from a file. */
export function placeOf({ path }: Problem): string | undefined {
  const sent = sentFiles.find(
    (file) => isWithin(path, file.path) && !file.replaced.some((outer) => isWithin(path, outer)),
  );
  if (!sent) return undefined;
  const { origin, text, tree } = sent.input;
  const { offset } = nodeAt(tree, path.slice(sent.path.length).replace(/^\./, ''));
  return `${origin}, line ${lineAt(text, offset)}`;
}
