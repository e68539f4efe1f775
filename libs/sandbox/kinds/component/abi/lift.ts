import { isUtf8 } from 'node:buffer';
import { aligned, type Guest, trap } from './guest';
import {
  type Case,
  type CoreType,
  type CoreValue,
  isByte,
  isNullable,
  type RecordType,
  type Scalar,
  type ValueType,
  type VariantType,
} from './types';

/** Of host memory, for one function's arguments. Lists may overlap, so the guest's own memory is no bound. */
export const MAX_LIFTED_BYTES = 32 * 1024 * 1024;
/** About what the host needs for a value, apart from its content. */
const VALUE_BYTES = 64;

const scratch = new DataView(new ArrayBuffer(8));

/** Reads the arguments of one function out of a guest, and checks them. */
export class Lifter {
  /** The host memory that they take. */
  spent = 0;
  private values: readonly CoreValue[] = [];
  private slots: readonly CoreType[] = [];
  private next = 0;

  constructor(private readonly guest: Guest) {}

  /** With more than `maxFlat` core values, the first is their address. */
  arguments(params: RecordType, values: readonly CoreValue[], maxFlat: number): unknown[] {
    if (params.flat.length > maxFlat) return this.items(params, values[0] as number, 1)[0] as unknown[];
    [this.values, this.slots, this.next] = [values, params.flat, 0];
    return this.flat(params) as unknown[];
  }

  items(element: ValueType, pointer: number, count: number): Uint8Array | unknown[] {
    if (isByte(element)) return new Uint8Array(this.bytes(pointer, count));
    const start = this.guest.memory.readable(aligned(pointer, element.align), count * element.size);
    const items: unknown[] = [];
    for (let index = 0; index < count; index++) items.push(this.load(element, start + index * element.size));
    return items;
  }

  private flat(type: ValueType): unknown {
    switch (type.kind) {
      case 'record':
        return type.fields.map((field) => this.flat(field.type));
      case 'string':
      case 'list':
        return this.sequence(type, this.take('i32') as number, (this.take('i32') as number) >>> 0);
      case 'variant': {
        const end = this.next + type.flat.length;
        const chosen = caseOf(type, this.take('i32') as number);
        const value = chosen.type && this.flat(chosen.type);
        this.next = end;
        return variant(type, chosen, value);
      }
      default:
        return this.single(type, this.take(type.flat[0] as CoreType));
    }
  }

  /** The cases of a variant share their slots, so a value may come as the bits of another type. */
  private take(wanted: CoreType): CoreValue {
    const slot = this.slots[this.next];
    const value = this.values[this.next++] as CoreValue;
    if (slot === wanted) return value;
    scratch.setBigInt64(0, BigInt(value), true);
    if (wanted === 'f64') return scratch.getFloat64(0, true);
    return wanted === 'f32' ? scratch.getFloat32(0, true) : scratch.getInt32(0, true);
  }

  /** `at` is within a range that has been checked. */
  private load(type: ValueType, at: number): unknown {
    const { view } = this.guest.memory;
    this.spend(VALUE_BYTES);
    switch (type.kind) {
      case 'record':
        return type.fields.map((field) => this.load(field.type, at + field.offset));
      case 'string':
      case 'list':
        return this.sequence(type, view.getUint32(at, true), view.getUint32(at + 4, true));
      case 'variant': {
        const chosen = caseOf(type, read(view, type.tag, at) as number);
        return variant(type, chosen, chosen.type && this.load(chosen.type, at + type.payloadOffset));
      }
      default:
        return this.single(type, read(view, type, at));
    }
  }

  private sequence(type: ValueType, pointer: number, length: number): unknown {
    if (type.kind === 'list') return this.items(type.element, pointer, length);
    const { buffer, byteOffset } = this.bytes(pointer, length);
    const text = Buffer.from(buffer, byteOffset, length);
    if (!isUtf8(text)) throw trap('a string is not UTF-8');
    return text.toString();
  }

  private single(type: ValueType, value: CoreValue): unknown {
    if (type.kind === 'scalar') return scalarOf(type.name, value);
    const bits = Number(value) >>> 0;
    if (type.kind === 'flags') return bits % 2 ** type.names.length;
    if (type.kind === 'pipe') return this.guest.takePipe(type, bits);
    const { form, resource } = type as Extract<ValueType, { kind: 'handle' }>;
    return form === 'own' ? this.guest.takeHandle(resource, bits) : this.guest.borrowHandle(resource, bits);
  }

  private bytes(pointer: number, length: number): Uint8Array {
    const start = this.guest.memory.readable(pointer, length);
    this.spend(length);
    return this.guest.memory.bytes.subarray(start, start + length);
  }

  private spend(bytes: number): void {
    this.spent += bytes;
    if (this.spent > MAX_LIFTED_BYTES)
      throw trap(`it passed the host over ${MAX_LIFTED_BYTES} bytes at once`);
  }
}

function read(view: DataView, { size, flat: [core] }: ValueType, at: number): CoreValue {
  if (core === 'f32') return view.getFloat32(at, true);
  if (core === 'f64') return view.getFloat64(at, true);
  if (core === 'i64') return view.getBigInt64(at, true);
  return size === 1 ? view.getUint8(at) : size === 2 ? view.getUint16(at, true) : view.getInt32(at, true);
}

function scalarOf(name: Scalar, value: CoreValue): unknown {
  if (typeof value === 'bigint') return name === 'u64' ? BigInt.asUintN(64, value) : value;
  switch (name) {
    case 'bool':
      return value !== 0;
    case 'u8':
      return value & 0xff;
    case 's8':
      return (value << 24) >> 24;
    case 'u16':
      return value & 0xffff;
    case 's16':
      return (value << 16) >> 16;
    case 'u32':
      return value >>> 0;
    case 'char':
      if (value >>> 0 > 0x10ffff || (value >= 0xd800 && value <= 0xdfff)) throw trap('a char is not Unicode');
      return value;
    default:
      return value;
  }
}

function caseOf({ form, cases }: VariantType, index: number): Case {
  const chosen = cases[index];
  if (!chosen) throw trap(`the ${form} that it passed has no case ${index >>> 0}`);
  return chosen;
}

function variant(type: VariantType, { name }: Case, value: unknown): unknown {
  return isNullable(type) ? value : { tag: name, value };
}
