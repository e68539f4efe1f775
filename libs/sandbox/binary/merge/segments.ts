import { type Code, FUNCREF, i32, list, u32 } from '../encode';
import { readType } from '../instructions';
import { readConstant } from '../layout';
import { damaged, type Reader } from '../reader';
import { type Constant, encodeConstant, type Relocation } from './relocation';

const MISC_PREFIX = 0xfc;
const [MEMORY_INIT, DATA_DROP, TABLE_INIT, ELEMENT_DROP] = [8, 9, 12, 13];
const [PASSIVE, NAMES_TARGET, HOLDS_EXPRESSIONS] = [1, 2, 4];
const FUNCTION_INDEXES = 0;

/** A segment in the merged module. */
export interface Segment {
  encoded: Code;
  /** For an active one: the same as a passive one, and the code that then copies it in. */
  deferred?(index: number): { encoded: Code; code: Code };
}

function readOffset(reader: Reader, relocation: Relocation): number {
  const offset: Constant = relocation.constant(readConstant(reader));
  if (typeof offset !== 'number') throw damaged("a segment's offset is not an i32");
  return offset;
}

export function readDataSegment(reader: Reader, relocation: Relocation): Segment {
  const flags = reader.u32();
  if (flags > NAMES_TARGET || (flags === NAMES_TARGET && reader.u32() !== 0))
    throw damaged('a data segment has unknown flags');
  const offset = flags === PASSIVE ? undefined : readOffset(reader, relocation);
  const bytes = reader.sized().rest();
  const content = [u32(bytes.length), bytes];
  if (offset === undefined) return { encoded: [PASSIVE, content] };
  return {
    encoded: [0, encodeConstant(offset), content],
    deferred: (index) => ({
      encoded: [PASSIVE, content],
      code: [
        [i32(offset), i32(0), i32(bytes.length), MISC_PREFIX, MEMORY_INIT, u32(index), 0],
        [MISC_PREFIX, DATA_DROP, u32(index)],
      ],
    }),
  };
}

export function readElementSegment(reader: Reader, relocation: Relocation): Segment {
  const flags = reader.u32();
  if (flags > 7) throw damaged('an element segment has unknown flags');
  const form = flags & HOLDS_EXPRESSIONS;
  const isActive = !(flags & PASSIVE);
  const table = isActive ? relocation.index('table', flags & NAMES_TARGET ? reader.u32() : 0) : 0;
  const offset = isActive ? readOffset(reader, relocation) : 0;
  const typeStart = reader.at;
  if (flags !== form) readType(reader);
  const type = flags === form ? (form ? FUNCREF : FUNCTION_INDEXES) : reader.since(typeStart);
  const items = reader.list(() =>
    form
      ? encodeConstant(relocation.constant(readConstant(reader)))
      : u32(relocation.index('function', reader.u32())),
  );
  const content = [type, list(items)];
  if (!isActive) return { encoded: [flags, content] };
  return {
    encoded: [form | NAMES_TARGET, u32(table), encodeConstant(offset), content],
    deferred: (index) => ({
      encoded: [form | PASSIVE, content],
      code: [
        [i32(offset), i32(0), i32(items.length), MISC_PREFIX, TABLE_INIT, u32(index), u32(table)],
        [MISC_PREFIX, ELEMENT_DROP, u32(index)],
      ],
    }),
  };
}

/** A segment that only says that `ref.func` may name these functions. */
export function declaration(functions: Iterable<number>): Code {
  return [PASSIVE | NAMES_TARGET, FUNCTION_INDEXES, list(Array.from(functions, u32))];
}
