import { takeTurn } from '#base/async';

const SLICE_MS = 2;

/** A value that is already JSON text, and so need not be parsed to be sent. */
export class JsonText<Value> {
  constructor(readonly text: string) {}

  toJSON(): Value {
    return JSON.parse(this.text) as Value;
  }
}

/** What `JSON.stringify` gives, but a field that is already text goes in as it is. */
export function stringifyFields(value: object): string {
  const fields = Object.entries(value)
    .filter(([, field]) => field !== undefined)
    .map(
      ([key, field]) =>
        `${JSON.stringify(key)}:${field instanceof JsonText ? field.text : JSON.stringify(field)}`,
    );
  return `{${fields.join(',')}}`;
}

/** What `JSON.stringify` gives, made a field or a list's item at a time, with turns for other work between them. */
export async function stringifyInTurns(value: object): Promise<string> {
  let deadline = 0;
  const textOf = async (part: unknown): Promise<string> => {
    if (part instanceof JsonText) return part.text;
    if (performance.now() > deadline) {
      await takeTurn();
      deadline = performance.now() + SLICE_MS;
    }
    if (!Array.isArray(part)) return JSON.stringify(part) ?? 'null';
    const items: string[] = [];
    for (const item of part)
      items.push(performance.now() > deadline ? await textOf(item) : (JSON.stringify(item) ?? 'null'));
    return `[${items.join(',')}]`;
  };
  if (Array.isArray(value)) return textOf(value);
  const fields: string[] = [];
  for (const [key, field] of Object.entries(value))
    if (field !== undefined) fields.push(`${JSON.stringify(key)}:${await textOf(field)}`);
  return `{${fields.join(',')}}`;
}
