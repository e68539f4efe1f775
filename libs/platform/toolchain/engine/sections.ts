import { HEADER, Op, Reader, Section } from '#sandbox/binary';

export interface Export {
  name: string;
  kind: number;
  index: number;
}

/** A trusted module, by section. */
export class Sections {
  readonly contents = new Map<number, Uint8Array>();
  readonly custom = new Map<string, Reader>();

  constructor(bytes: Uint8Array) {
    for (const reader = new Reader(bytes, HEADER.length); !reader.done;) {
      const id = reader.byte();
      const content = reader.sized();
      if (id === Section.custom) this.custom.set(content.name(), content);
      else this.contents.set(id, content.rest());
    }
  }

  entries<Entry>(id: number, read: (reader: Reader) => Entry): Entry[] {
    const content = this.contents.get(id);
    return content ? new Reader(content).list(read) : [];
  }

  get exports(): Export[] {
    return this.entries(Section.export, (reader) => ({
      name: reader.name(),
      kind: reader.byte(),
      index: reader.u32(),
    }));
  }
}

/** Reads a table's or a memory's limits, and gives its initial size. */
export function readInitialSize(reader: Reader): number {
  const hasMaximum = reader.byte() & 1;
  const initial = reader.u32();
  if (hasMaximum) reader.skipNumber();
  return initial;
}

/** Evaluates a constant expression of non-negative i32s. */
export function readConstant(reader: Reader, valueOfGlobal: (index: number) => number): number {
  let sum = 0;
  for (let opcode = reader.byte(); opcode !== Op.end; opcode = reader.byte()) {
    if (opcode === Op.i32Const) sum += reader.u32();
    else if (opcode === Op.globalGet) sum += valueOfGlobal(reader.u32());
    else if (opcode !== Op.i32Add) throw new Error(`A constant has the opcode ${opcode}`);
  }
  return sum;
}
