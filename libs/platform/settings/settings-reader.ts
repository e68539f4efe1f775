import { parseDuration } from './duration';
import { parseSize } from './size';

/** Reads settings, and gathers every fault so that one start-up reports them all. */
export class SettingsReader {
  readonly faults: string[] = [];
  /** Every name that has been looked up. */
  readonly names = new Set<string>();

  constructor(private readonly variables: NodeJS.ProcessEnv) {}

  /** An empty value counts as unset, since that is what Compose passes for a missing variable. */
  text(name: string, rule?: { holds(text: string): boolean; expected: string }): string | undefined {
    this.names.add(name);
    const text = this.variables[name] || undefined;
    // The value is left out, because it may be a key or hold a password.
    if (text !== undefined && rule && !rule.holds(text))
      this.faults.push(`${name} must be ${rule.expected}.`);
    return text;
  }

  integer(name: string, min: number, max: number): number | undefined {
    const text = this.text(name, {
      holds: (value) => /^\d+$/.test(value.trim()) && Number(value) >= min && Number(value) <= max,
      expected: `a whole number from ${min} to ${max}`,
    });
    return text === undefined ? undefined : Number(text);
  }

  choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined {
    const find = (text?: string): Choice | undefined =>
      choices.find((choice) => choice === text?.trim().toLowerCase());
    return find(this.text(name, { holds: (text) => !!find(text), expected: `one of ${choices.join(', ')}` }));
  }

  duration(name: string): number | undefined {
    const text = this.text(name, {
      holds: (value) => parseDuration(value.trim()) !== undefined,
      expected: 'a duration such as 90s, 15m, 12h or 30d',
    });
    return parseDuration(text?.trim() ?? '');
  }

  size(name: string, minMib: number, maxMib = Infinity): number | undefined {
    const fits = (bytes = -1): boolean => bytes >= minMib * 2 ** 20 && bytes <= maxMib * 2 ** 20;
    const text = this.text(name, {
      holds: (value) => fits(parseSize(value.trim()) ?? undefined),
      expected:
        maxMib < Infinity
          ? `a size of up to ${maxMib}MiB, such as 20971520 or 20MiB`
          : `a size${minMib > 0 ? ` of ${minMib}MiB or more` : ''}, such as 536870912, 512MiB or 2GB`,
    });
    return parseSize(text?.trim() ?? '');
  }

  url(name: string, schemes: string[]): string | undefined {
    return this.text(name, {
      holds: (text) => schemes.some((scheme) => text.trim().startsWith(`${scheme}://`)),
      expected: `a URL that begins with ${schemes.map((scheme) => `${scheme}://`).join(' or ')}`,
    })?.trim();
  }

  list(name: string, rule?: { holds(item: string): boolean; expected: string }): string[] {
    const split = (text = ''): string[] =>
      text
        .split(',')
        .map((item) => item.trim())
        .filter(Boolean);
    return split(
      this.text(
        name,
        rule && { holds: (text) => split(text).every((item) => rule.holds(item)), expected: rule.expected },
      ),
    );
  }
}
