import { at, type CoreModule, type Sort } from '../../../binary/merge/core-module';
import { CoreInstances, type Definition } from '../../../binary/merge/instances';
import { damaged, type Reader } from '../../../binary/reader';
import { InvalidModuleError } from '../../../types';
import type { FunctionSignature, ValueType } from '../abi/types';
import type { Entry, Import } from '../linkage';

/** Many times what the largest known component needs. */
const MAX_STEPS = 500_000;
const MAX_NESTING = 8;
const MAX_NAME_BYTES = 512;

export type Type =
  | { is: 'value'; type: ValueType }
  | { is: 'function'; signature: FunctionSignature }
  | { is: 'resource'; name: string; isGuests?: boolean; destructor?: Definition }
  | { is: 'instance'; exports: Exports };

export type ComponentFunction =
  | { is: 'imported'; interfaceName: string; name: string; signature: FunctionSignature }
  | ({ is: 'lifted' } & Omit<Entry<Definition>, 'world'>);

/** What each of a component's index spaces holds. */
interface Items {
  func: ComponentFunction;
  type: Type;
  instance: Exports;
  component: { body: Uint8Array; outer: Scope };
  module: { content: CoreModule; isInstantiated: boolean };
}

export type ItemSort = keyof Items;
export type Item = { [S in ItemSort]: { sort: S; value: Items[S] } }[ItemSort];
export type Exports = Map<string, Item>;

/** What all scopes of one binary add to. */
export class Findings {
  readonly core = new CoreInstances();
  /** One for each of `core.hostFunctions`. */
  readonly imports: Import<Definition>[] = [];
  private steps = 0;

  /** Counts work, since nested definitions can ask for far more than their size suggests. */
  step(count = 1): void {
    this.steps += count;
    if (this.steps > MAX_STEPS) throw tooComplex('it has too many definitions');
  }
}

/** The index spaces of a component, or of an instance's type. */
export class Scope {
  readonly core: Record<Sort, Definition[]> = { function: [], table: [], memory: [], global: [], tag: [] };
  readonly coreInstances: Map<string, Definition>[] = [];
  readonly exports: Exports = new Map();
  private readonly items: { [S in ItemSort]: Items[S][] } = {
    func: [],
    type: [],
    instance: [],
    component: [],
    module: [],
  };

  constructor(
    readonly findings: Findings,
    readonly outer?: Scope,
    readonly depth = 0,
  ) {
    if (depth > MAX_NESTING) throw tooComplex('its definitions are nested too deeply');
  }

  /** `outer` is where the inner one was defined, which need not be where it is used. */
  nest(outer: Scope = this): Scope {
    return new Scope(this.findings, outer, this.depth + 1);
  }

  add({ sort, value }: Item): void {
    (this.items[sort] as unknown[]).push(value);
  }

  get<S extends ItemSort>(sort: S, index: number): Items[S] {
    return at<Items[S]>(this.items[sort], index, sort);
  }

  item(sort: ItemSort, index: number): Item {
    return { sort, value: this.get(sort, index) } as Item;
  }

  type<K extends Type['is']>(is: K, index: number): Extract<Type, { is: K }> {
    const type = this.get('type', index);
    if (type.is !== is) throw damaged(`type ${index} is of the wrong kind`);
    return type as Extract<Type, { is: K }>;
  }

  list<T>(reader: Reader, read: () => T): T[] {
    return reader.list(() => {
      this.findings.step();
      return read();
    });
  }
}

export function readName(reader: Reader): string {
  const name = reader.name();
  if (name.length > MAX_NAME_BYTES) throw tooComplex('a name in it is too long');
  return name;
}

/** The name of an import or export. */
export function readExternName(reader: Reader): string {
  if (reader.byte() > 1) throw unsupported('names with attributes');
  return readName(reader);
}

export function readOptional<T>(reader: Reader, read: () => T): T | undefined {
  const flag = reader.byte();
  if (flag > 1) throw damaged(`byte ${reader.at} should be 0 or 1`);
  return flag ? read() : undefined;
}

export function tooComplex(cause: string): Error {
  return new InvalidModuleError(`The component is too complex: ${cause}.`);
}

export function unsupported(feature: string): Error {
  return new InvalidModuleError(`The component uses ${feature}, which Annal does not run.`);
}

export function composed(): Error {
  return new InvalidModuleError(
    'The component is composed of other components, each with a memory of its own, and Annal can limit only one. ' +
      'Deploy a component as its toolchain built it, without "wac" or "wasm-tools compose".',
  );
}
