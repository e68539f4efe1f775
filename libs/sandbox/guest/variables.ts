type Pairs = Iterable<readonly [string, string]>;

/** `NAME=value` and a NUL for each pair, as in C's `environ`. A pair that this format cannot hold is left out. */
function encode(pairs: Pairs): Buffer {
  let text = '';
  for (const [name, value] of pairs) {
    if (!/[=\0]/.test(name) && !value.includes('\0')) text += `${name}=${value}\0`;
  }
  return Buffer.from(text);
}

/** A program's configured values, prepared once for all its calls. */
export class ProgramVariables {
  readonly values: ReadonlyMap<string, string>;
  private encoded?: Buffer;

  constructor(configured: Readonly<Record<string, string>>) {
    this.values = new Map(Object.entries(configured));
  }

  get block(): Buffer {
    this.encoded ??= encode(this.values);
    return this.encoded;
  }
}

/** The program's variables plus those of one call, which are decoded only if the guest asks for them. */
export class CallVariables {
  private decoded?: Map<string, string>;
  private encoded?: Buffer[];

  constructor(
    private readonly program: ProgramVariables,
    private readonly readVariables: () => readonly string[],
  ) {}

  get(name: string): string | undefined {
    return this.program.values.get(name) ?? this.variables.get(name);
  }

  /** config.environment alone. */
  get configured(): ReadonlyMap<string, string> {
    return this.program.values;
  }

  get blocks(): Buffer[] {
    this.encoded ??= [this.program.block, encode(this.variables)];
    return this.encoded;
  }

  private get variables(): Map<string, string> {
    if (this.decoded) return this.decoded;
    const variables = new Map<string, string>();
    const flat = this.readVariables();
    for (let at = 0; at + 1 < flat.length; at += 2) {
      const name = flat[at] as string;
      if (!this.program.values.has(name)) variables.set(name, flat[at + 1] as string);
    }
    this.decoded = variables;
    return variables;
  }
}
