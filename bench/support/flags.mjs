import { parseArgs } from 'node:util';

/** Reads `--name value` flags. `defaults` names those that exist. */
export function readFlags(args, defaults) {
  const options = Object.entries(defaults).map(([name, value]) => [
    name,
    { type: 'string', default: String(value) },
  ]);
  return parseArgs({ args, options: Object.fromEntries(options) }).values;
}

export function positiveInteger(flag, text) {
  if (!/^[1-9]\d*$/.test(text)) throw new Error(`--${flag} takes a whole number above 0, not "${text}"`);
  return Number(text);
}

/** The entries of `choices` that a comma-separated flag names, each with its `name`. */
export function pick(flag, text, choices) {
  return text.split(',').map((name) => {
    if (Object.hasOwn(choices, name)) return { name, ...choices[name] };
    throw new Error(`--${flag} takes ${Object.keys(choices).join(', ')}; not "${name}"`);
  });
}
