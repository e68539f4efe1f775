import { addControls, Additions, type EntryPoints, type Hooks } from './controls';
import {
  assemble,
  bodyOf,
  type Code,
  exported,
  ExternalKind,
  FUNCREF,
  list,
  Op,
  Section,
  sized,
  typeOf,
  u32,
  Writer,
} from './encode';
import { Fuel } from './fuel';
import { MISC, readOpcode, skipImmediates } from './instructions';
import { countLocals, type Layout, type Limits, readLocals } from './layout';
import { Reader } from './reader';
import { WriteMap } from './write-map';
import { WriteMasks } from './write-masks';
import type { WriteTracker } from './write-tracker';

/** Over all of a module's tables. */
export const MAX_TABLE_ENTRIES = 250_000;

/** table.set; data.drop, table.init, elem.drop, table.copy, table.grow, table.fill. */
const IRREVERSIBLE = new Set([Op.tableSet, ...[9, 12, 13, 14, 15, 17].map((number) => MISC + number)]);

const TABLE_GROW = MISC + 15;

const HOOK_TABLE = [FUNCREF, capped({ initial: 1, maximum: 1 }, 1)];

export const exportNameOf = (functionIndex: number): string => `#${functionIndex}`;

export function tableEntries(layout: Layout): number {
  return layout.tables.reduce((sum, { initial }) => sum + initial, 0);
}

export interface RewriteOptions {
  pageLimit: number;
  tracksWrites: boolean;
  hasWriteMap: boolean;
  countsFuel: boolean;
  /** The host copies the data in, so the module goes without. */
  omitsData: boolean;
  /** From an earlier rewrite of this binary with these options. The other functions are then copied unread. */
  editedFunctions?: readonly number[];
}

export interface Rewritten {
  bytes: Uint8Array<ArrayBuffer>;
  editedFunctions: number[];
  /** The most entries that an instance's tables can come to have. */
  maxTableEntries: number;
}

/**
 * Bounds a module's memory and tables, and gives it the exports of `Controls`. The module must have been
 * validated: only then is it certain that no index in it reaches what is appended here.
 */
export function rewrite(layout: Layout, entryPoints: EntryPoints, options: RewriteOptions): Rewritten {
  const { pageLimit, tracksWrites } = options;
  const add = new Additions(layout);
  const hooks = addControls(add, layout, entryPoints, pageLimit);
  const tracking = tracksWrites ? new (options.hasWriteMap ? WriteMap : WriteMasks)(add) : undefined;
  const fuel = options.countsFuel ? new Fuel(add, layout) : undefined;
  const sections = new Map<number, Code>(layout.sections);
  const open = (id: number): Reader => new Reader(layout.sections.get(id) ?? Uint8Array.of(0));
  const append = (id: number, items: Code[]): void => {
    const reader = open(id);
    sections.set(id, [u32(reader.u32() + items.length), reader.rest(), items]);
  };

  append(Section.type, add.routines.map(typeOf));
  append(
    Section.function,
    add.routines.map((_routine, index) => u32(layout.types.length + index)),
  );
  append(Section.global, add.globals);
  sections.delete(Section.start);
  if (options.omitsData) sections.delete(Section.data);

  const spare = Math.floor((MAX_TABLE_ENTRIES - tableEntries(layout)) / layout.tables.length);
  sections.set(
    Section.table,
    list([
      ...layout.tables.map((table) => [
        table.type,
        capped(table, table.initial + spare),
        table.initialiser ?? [],
      ]),
      ...(layout.memory ? [HOOK_TABLE] : []),
      ...(fuel ? [HOOK_TABLE] : []),
    ]),
  );
  if (layout.memory) sections.set(Section.memory, list([capped(layout.memory, pageLimit)]));

  // ref.func may rely on a function being exported, so the guest's exports are kept, renamed to numbers.
  const declared = new Set(
    layout.exports.filter(({ kind }) => kind === ExternalKind.function).map((e) => e.index),
  );
  sections.set(
    Section.export,
    list([
      ...[...declared].map((index) => exported(exportNameOf(index), ExternalKind.function, index)),
      ...[...add.exports].map(([name, index]) => exported(name, ExternalKind.function, index)),
      ...(layout.memory
        ? [
            exported('memory', ExternalKind.memory, 0),
            exported('growthHook', ExternalKind.table, layout.tables.length),
          ]
        : []),
      ...(fuel ? [exported('fuelHook', ExternalKind.table, layout.tables.length + 1)] : []),
    ]),
  );

  const bodies = open(Section.code);
  const code = new Writer(bodies.end + 1024).write(u32(bodies.u32() + add.routines.length));
  const body = new Writer();
  const editors: Editors = { hooks, tracking, fuel, hasMetTableGrow: false };
  const toEdit = options.editedFunctions && new Set(options.editedFunctions);
  const editedFunctions: number[] = [];
  for (let index = layout.imports.length; !bodies.done; index++) {
    const start = bodies.at;
    const reader = bodies.sized();
    if (toEdit?.has(index) === false) {
      code.write(bodies.since(start));
      continue;
    }
    const groups = readLocals(reader);
    const parameters = layout.types[layout.functions[index] ?? -1]?.params.length ?? 0;
    const localCount = parameters + countLocals(groups);
    body.length = 0;
    if (!rewriteInstructions(reader, body, editors, localCount)) {
      code.write(bodies.since(start));
      continue;
    }
    editedFunctions.push(index);
    const locals = list([...groups.map(({ encoded }) => encoded), ...(tracking?.takeLocals() ?? [])]);
    code.write(sized([locals, body.view()]));
  }
  sections.set(Section.code, code.write(add.routines.map(bodyOf)).view());
  const growth = editors.hasMetTableGrow ? spare : 0;
  const maxTableEntries = layout.tables.reduce(
    (sum, { initial, maximum }) => sum + Math.min(maximum, initial + growth),
    0,
  );
  return { bytes: assemble(sections), editedFunctions, maxTableEntries };
}

function capped({ initial, maximum }: Limits, cap: number): Code {
  return [1, u32(initial), u32(Math.min(maximum, cap))];
}

interface Editors {
  hooks: Hooks;
  tracking?: WriteTracker;
  fuel?: Fuel;
  hasMetTableGrow: boolean;
}

/** False, with nothing written, if the instructions need no change. */
function rewriteInstructions(reader: Reader, out: Writer, editors: Editors, localCount: number): boolean {
  const { hooks, tracking, fuel } = editors;
  const checks = fuel?.checksFor(reader, localCount).reverse() ?? [];
  let check = checks.pop();
  let copied = reader.at;
  while (!reader.done) {
    const start = reader.at;
    for (; check?.at === start; check = checks.pop()) {
      out.write(reader.bytes.subarray(copied, start)).write(check.code);
      copied = start;
    }
    const opcode = readOpcode(reader);
    skipImmediates(reader, opcode);
    let replacement: Code | undefined;
    if (opcode === Op.memorySize) replacement = hooks.size;
    else if (opcode === Op.memoryGrow) replacement = hooks.grow;
    else if ((opcode === Op.tableSet || opcode >= MISC) && IRREVERSIBLE.has(opcode)) {
      if (opcode === TABLE_GROW) editors.hasMetTableGrow = true;
      replacement = [hooks.taint, reader.since(start)];
    } else if (tracking?.writes(opcode)) {
      replacement = tracking.wrap(opcode, reader.since(start), localCount);
    }
    if (fuel?.affects(opcode))
      replacement = fuel.wrap(reader.since(start), replacement ?? reader.since(start));
    if (replacement === undefined) continue;
    out.write(reader.bytes.subarray(copied, start)).write(replacement);
    copied = reader.at;
  }
  if (out.length === 0) return false;
  out.write(reader.since(copied));
  return true;
}
