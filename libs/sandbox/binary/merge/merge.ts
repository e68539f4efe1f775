import type { EntryPoints } from '../controls';
import {
  assemble,
  bodyOf,
  call,
  type Code,
  exported,
  ExternalKind,
  I32,
  I64,
  list,
  Section,
  sized,
  typeOf,
  u32,
  Writer,
} from '../encode';
import type { FunctionType, Limits } from '../layout';
import { damaged, type Reader } from '../reader';
import { at, entriesOf, openSection } from './core-module';
import type { CoreInstance, CoreInstances, Definition } from './instances';
import { encodeConstant, type Findings, Relocation } from './relocation';
import { declaration, readDataSegment, readElementSegment, type Segment } from './segments';

/** The merged module imports each of the host's functions from here, by its position. */
export const HOST_MODULE = 'host';

/** The engine's own limits. */
const [MAX_TYPES, MAX_SEGMENTS] = [1_000_000, 100_000];

const VALUE_TYPES: Record<string, number> = { i32: I32, i64: I64, f32: 0x7d, f64: 0x7c };

/** One module that does what the instances would do together. It exports `wanted`, and is not validated. */
export function merge(
  linked: CoreInstances,
  wanted: Definition[],
): { module: Uint8Array<ArrayBuffer>; entryPoints: EntryPoints } {
  const merger = new Merger(linked);
  for (const instance of linked.instances) merger.add(instance);
  return merger.finish(wanted);
}

/** A section's entries, written as they come. */
class Entries {
  count = 0;
  readonly writer = new Writer();

  /** Gives the index of the first. */
  add(code: Code, count = 1): number {
    this.writer.write(code);
    this.count += count;
    return this.count - count;
  }
}

class Merger {
  private readonly sections = new Map<number, Entries>();
  /** Not copied until the end, since they may be most of the binary. */
  private readonly data: Code[] = [];
  private readonly findings: Findings = { constants: new Map(), referenced: new Set(), namesData: false };
  /** Start functions, and the segments of later modules, which must not be copied in before those have run. */
  private readonly startUp: Code[] = [];

  constructor(private readonly linked: CoreInstances) {
    linked.hostFunctions.forEach((type, position) => {
      const name = [sized(Buffer.from(HOST_MODULE)), sized(Buffer.from(String(position)))];
      this.section(Section.import).add([name, ExternalKind.function, u32(this.addType(type))]);
    });
  }

  add(instance: CoreInstance): void {
    const { module, spaces } = instance;
    const relocation = this.relocationFor(instance);
    for (const type of module.functions)
      this.section(Section.function).add(u32(relocation.index('type', type)));
    for (const type of module.tags) this.section(Section.tag).add([0, u32(relocation.index('type', type))]);
    for (const table of module.tables) this.section(Section.table).add([table.type, encodeLimits(table)]);
    for (const memory of module.memories) this.section(Section.memory).add(encodeLimits(memory));
    for (const { type, initialiser } of module.globals) {
      const value = relocation.constant(initialiser);
      const index = this.section(Section.global).add([type, encodeConstant(value)]);
      if (type.at(-1) === 0) this.findings.constants.set(index, value);
    }

    const elements = this.section(Section.element);
    entriesOf(module, Section.element, (reader) =>
      elements.add(this.place(readElementSegment(reader, relocation), elements.count)),
    );
    entriesOf(module, Section.data, (reader) => {
      this.findings.namesData ||= this.startUp.length > 0;
      this.data.push(this.place(readDataSegment(reader, relocation), this.data.length));
    });

    const code = this.section(Section.code);
    const bodies = openSection(module, Section.code).u32();
    if (bodies !== module.functions.length)
      throw damaged('a core module in it has not one body for each function');
    entriesOf(module, Section.code, (reader) => relocation.function(reader.sized(), code.writer));
    code.count += bodies;

    if (module.start === undefined) return;
    const start = at(spaces.function, module.start, 'function');
    if (start.type !== '() -> ()') throw damaged('a start function has parameters or results');
    this.startUp.push(call(this.linked.indexOf(start)));
  }

  finish(wanted: Definition[]): ReturnType<typeof merge> {
    const entryPoints = { initialisers: [this.addRoutine(this.startUp)], entry: this.addRoutine([]) };
    for (const index of new Set(wanted.map((definition) => this.linked.indexOf(definition))))
      this.section(Section.export).add(exported(String(index), ExternalKind.function, index));
    this.section(Section.element).add(declaration(this.findings.referenced));

    const sections = new Map<number, Code>();
    for (const [id, { count, writer }] of this.sections) sections.set(id, [u32(count), writer.view()]);
    sections.set(Section.data, list(this.data));
    if (this.findings.namesData) sections.set(Section.dataCount, u32(this.data.length));
    return { module: assemble(sections), entryPoints };
  }

  /** Adds the module's types too, as they are. */
  private relocationFor({ module, spaces }: CoreInstance): Relocation {
    const open = (id: number): Reader => openSection(module, id);
    const following = (first: number, entries: Reader, most = MAX_SEGMENTS): number[] => {
      const length = entries.u32();
      if (length > entries.end || first + length > most) throw damaged('a section has too many entries');
      return Array.from({ length }, (_, index) => first + index);
    };
    const merged = (definitions: Definition[]): number[] =>
      definitions.map((one) => this.linked.indexOf(one));
    const types = open(Section.type);
    const type = following(this.section(Section.type).count, types, MAX_TYPES);
    this.section(Section.type).add(types.rest(), type.length);
    return new Relocation(
      {
        type,
        function: merged(spaces.function),
        table: merged(spaces.table),
        global: merged(spaces.global),
        tag: merged(spaces.tag),
        element: following(this.section(Section.element).count, open(Section.element)),
        data: following(this.data.length, open(Section.data)),
      },
      this.findings,
    );
  }

  private place(segment: Segment, index: number): Code {
    const deferred = this.startUp.length > 0 ? segment.deferred?.(index) : undefined;
    if (deferred) this.startUp.push(deferred.code);
    return (deferred ?? segment).encoded;
  }

  private addType({ params, results }: FunctionType): number {
    const codes = (names: string[]): number[] => names.map((name) => VALUE_TYPES[name] as number);
    return this.section(Section.type).add(
      typeOf({ params: codes(params), results: codes(results), code: [] }),
    );
  }

  private addRoutine(code: Code): number {
    this.section(Section.code).add(bodyOf({ code }));
    const type = this.addType({ params: [], results: [] });
    return this.linked.hostFunctions.length + this.section(Section.function).add(u32(type));
  }

  private section(id: number): Entries {
    const entries = this.sections.get(id) ?? new Entries();
    this.sections.set(id, entries);
    return entries;
  }
}

function encodeLimits({ initial, maximum }: Limits): Code {
  return maximum === Infinity ? [0, u32(initial)] : [1, u32(initial), u32(maximum)];
}
