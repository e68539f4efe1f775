type Pairs = Iterable<readonly [string, string]>;

/** `NAME=value` and a NUL for each pair, as WASI lays them out. A pair that would read as another is left out. */
function encode(pairs: Pairs): Buffer {
  let text = '';
  for (const [name, value] of pairs) {
    if (!/[=\0]/.test(name) && !value.includes('\0')) text += `${name}=${value}\0`;
  }
  return Buffer.from(text);
}

/** A program's configured values, prepared once for all its calls. */
export class Configuration {
  readonly values: ReadonlyMap<string, string>;
  private encoded?: Buffer;

  constructor(environment: Readonly<Record<string, string>>) {
    this.values = new Map(Object.entries(environment));
  }

  get block(): Buffer {
    return (this.encoded ??= encode(this.values));
  }
}

/** The configuration with one call's variables, which are decoded only if the guest asks. */
export class Environment {
  private decoded?: Map<string, string>;
  private encoded?: Buffer[];

  constructor(
    private readonly configuration: Configuration,
    private readonly readVariables: () => readonly string[],
  ) {}

  get(name: string): string | undefined {
    return this.configuration.values.get(name) ?? this.variables.get(name);
  }

  get blocks(): Buffer[] {
    return (this.encoded ??= [this.configuration.block, encode(this.variables)]);
  }

  private get variables(): Map<string, string> {
    if (this.decoded) return this.decoded;
    const variables = new Map<string, string>();
    const flat = this.readVariables();
    for (let at = 0; at + 1 < flat.length; at += 2) {
      const name = flat[at] as string;
      if (!this.configuration.values.has(name)) variables.set(name, flat[at + 1] as string);
    }
    return (this.decoded = variables);
  }
}
