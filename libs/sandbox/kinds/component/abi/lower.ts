import { aligned, type Guest } from './guest';
import {
  type CoreValue,
  type Field,
  isByte,
  isNullable,
  type ValueType,
  type Variant,
  type VariantType,
} from './types';

/** A value of a type that one core value carries. */
export function lowerSingle(guest: Guest, type: ValueType, value: unknown): CoreValue {
  switch (type.kind) {
    case 'handle':
      return guest.addHandle(type.resource, value);
    case 'pipe':
      return guest.addPipe(type, value);
    case 'variant':
      return choose(type, value).index;
    case 'record':
      return lowerSingle(guest, (type.fields[0] as Field).type, (value as unknown[])[0]);
    default:
      return typeof value === 'boolean' ? Number(value) : (value as CoreValue);
  }
}

/** Writes values one after another, at an address that the guest has chosen. */
export function storeItems(
  guest: Guest,
  element: ValueType,
  items: ArrayLike<unknown>,
  pointer: number,
): void {
  const start = guest.memory.writable(aligned(pointer, element.align), items.length * element.size);
  if (isByte(element)) return guest.memory.bytes.set(items as Uint8Array, start);
  for (let index = 0; index < items.length; index++)
    store(guest, element, items[index], start + index * element.size);
}

function store(guest: Guest, type: ValueType, value: unknown, at: number): void {
  switch (type.kind) {
    case 'record':
      return type.fields.forEach((field, index) =>
        store(guest, field.type, (value as unknown[])[index], at + field.offset),
      );
    case 'variant': {
      const { index, payload } = choose(type, value);
      const payloadType = type.cases[index]?.type;
      write(guest, type.tag, index, at);
      return payloadType && store(guest, payloadType, payload, at + type.payloadOffset);
    }
    case 'string': {
      const bytes = Buffer.from(value as string);
      const pointer = guest.memory.writable(guest.allocate(1, bytes.length), bytes.length);
      guest.memory.bytes.set(bytes, pointer);
      return writeRange(guest, pointer, bytes.length, at);
    }
    case 'list': {
      const items = value as ArrayLike<unknown>;
      const pointer = guest.allocate(type.element.align, items.length * type.element.size);
      storeItems(guest, type.element, items, pointer);
      return writeRange(guest, pointer, items.length, at);
    }
    default:
      return write(guest, type, lowerSingle(guest, type, value), at);
  }
}

function choose(type: VariantType, value: unknown): { index: number; payload: unknown } {
  if (isNullable(type)) return { index: value === undefined ? 0 : 1, payload: value };
  const { tag, value: payload } = value as Variant;
  const index = type.cases.findIndex(({ name }) => name === tag);
  if (index < 0) throw new Error(`a variant has no case "${tag}"`);
  return { index, payload };
}

// These two check their range again, since an allocation may have grown the memory and so replaced its views.

function writeRange({ memory }: Guest, pointer: number, length: number, at: number): void {
  memory.readable(at, 8);
  memory.view.setUint32(at, pointer, true);
  memory.view.setUint32(at + 4, length, true);
}

function write({ memory }: Guest, { size, flat: [core] }: ValueType, value: CoreValue, at: number): void {
  memory.readable(at, size);
  const { view } = memory;
  if (core === 'i64') view.setBigUint64(at, value as bigint, true);
  else if (core === 'f32') view.setFloat32(at, value as number, true);
  else if (core === 'f64') view.setFloat64(at, value as number, true);
  else if (size === 1) view.setUint8(at, value as number);
  else if (size === 2) view.setUint16(at, value as number, true);
  else view.setUint32(at, value as number, true);
}
