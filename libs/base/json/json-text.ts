import { takeTurn } from '#base/async';
import { MARK, replaceMarked } from './exact-numbers';

const SLICE_MS = 2;

/** The texts that the running `stringifyExact` has met. */
let met: string[] | undefined;

/** A value that is already JSON text, and so need not be parsed to be sent. Its numbers keep their spelling. */
export class JsonText<Value> {
  constructor(readonly text: string) {}

  parse(): Value {
    return JSON.parse(this.text) as Value;
  }

  toJSON(): Value | string {
    return met ? MARK + (met.push(this.text) - 1) : this.parse();
  }
}

/** `JSON.stringify`, except that each `JsonText` is written as it is. */
export function stringifyExact(value: unknown): string {
  const outer = met;
  const texts: string[] = (met = []);
  try {
    const json = JSON.stringify(value) ?? 'null';
    return texts.length === 0 ? json : replaceMarked(json, (index) => texts[Number(index)] ?? 'null');
  } finally {
    met = outer;
  }
}

/** What `stringifyExact` gives, made a field or a list's item at a time, with turns for other work between them. */
export async function stringifyInTurns(value: object): Promise<string> {
  let deadline = 0;
  const textOf = async (part: unknown): Promise<string> => {
    if (part instanceof JsonText) return part.text;
    if (performance.now() > deadline) {
      await takeTurn();
      deadline = performance.now() + SLICE_MS;
    }
    if (!Array.isArray(part)) return stringifyExact(part);
    const items: string[] = [];
    for (const item of part)
      items.push(performance.now() > deadline ? await textOf(item) : stringifyExact(item));
    return `[${items.join(',')}]`;
  };
  if (Array.isArray(value)) return textOf(value);
  const fields: string[] = [];
  for (const [key, field] of Object.entries(value))
    if (field !== undefined) fields.push(`${JSON.stringify(key)}:${await textOf(field)}`);
  return `{${fields.join(',')}}`;
}
