import fc from 'fast-check';
import { Fault } from '../../../guest/guest-memory';
import { Halt } from '../../../host/host';
import type { Guest } from './guest';
import { Lifter } from './lift';
import { storeItems } from './lower';
import {
  flagsOf,
  isByte,
  isNullable,
  listOf,
  optionOf,
  resultOf,
  scalar,
  SCALAR_NAMES,
  STRING,
  tupleOf,
  type ValueType,
  variantOf,
} from './types';

/** Its memory moves at each allocation, as a real one may. */
function guestWith(content: Uint8Array): Guest {
  const check = (pointer: number, length: number) => {
    if ((pointer >>> 0) + length > memory.bytes.length) throw new Fault();
    return pointer >>> 0;
  };
  const memory = { bytes: content, view: new DataView(content.buffer), readable: check, writable: check };
  const allocate = (align: number, bytes: number) => {
    const start = Math.ceil(memory.bytes.length / align) * align;
    const larger = new Uint8Array(start + bytes).fill(0xaa);
    larger.set(memory.bytes);
    Object.assign(memory, { bytes: larger, view: new DataView(larger.buffer) });
    return start;
  };
  return { memory, allocate } as unknown as Guest;
}

const { type: anyType } = fc.letrec<{ type: ValueType }>((tie) => {
  const optional = fc.option(tie('type'), { nil: undefined });
  return {
    type: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(...SCALAR_NAMES.map(scalar), STRING, flagsOf([...'abc']), flagsOf([...'abcdefghijk'])),
      tie('type').map(listOf),
      tie('type').map(optionOf),
      fc.tuple(optional, optional).map(([success, failure]) => resultOf(success, failure)),
      fc.array(tie('type'), { minLength: 1, maxLength: 4 }).map(tupleOf),
      fc.array(optional, { minLength: 1, maxLength: 4 }).map((types) =>
        variantOf(
          'variant',
          types.map((type, index) => ({ name: `case-${index}`, type })),
        ),
      ),
    ),
  };
});

function valueOf(type: ValueType | undefined): fc.Arbitrary<unknown> {
  switch (type?.kind) {
    case 'string':
      return fc.string({ unit: 'binary' });
    case 'flags':
      return fc.nat(2 ** type.names.length - 1);
    case 'list':
      return isByte(type.element) ? fc.uint8Array() : fc.array(valueOf(type.element), { maxLength: 3 });
    case 'record':
      return fc.tuple(...type.fields.map((field) => valueOf(field.type)));
    case 'variant':
      return fc.oneof(
        ...type.cases.map(({ name, type: payload }) =>
          valueOf(payload).map((value) => (isNullable(type) ? value : { tag: name, value })),
        ),
      );
    case 'scalar': {
      if (type.name === 'bool') return fc.boolean();
      if (type.name === 'char')
        return fc.string({ unit: 'binary', minLength: 1 }).map((text) => text.codePointAt(0));
      if (type.name[0] === 'f') return type.size === 4 ? fc.float() : fc.double();
      const span = 2n ** BigInt(8 * type.size);
      const min = type.name[0] === 's' ? -span / 2n : 0n;
      return fc.bigInt(min, min + span - 1n).map((value) => (type.size === 8 ? value : Number(value)));
    }
    default:
      return fc.constant(undefined);
  }
}

const [U8, U32, U64, F32, F64] = (['u8', 'u32', 'u64', 'f32', 'f64'] as const).map(scalar);

describe('the canonical ABI', () => {
  it.each([
    [tupleOf([U8, U64, U8]), 24, 8, 'i32 i64 i32'],
    [optionOf(STRING), 12, 4, 'i32 i32 i32'],
    [resultOf(U32, F32), 8, 4, 'i32 i32'],
    [resultOf(F32, F64), 16, 8, 'i32 i64'],
    [resultOf(tupleOf([F32, F32]), U32), 12, 4, 'i32 i32 f32'],
    [resultOf(), 1, 1, 'i32'],
  ])('lays out type %# as the specification does', (type, size, align, flat) => {
    expect([type.size, type.align, type.flat.join(' ')]).toEqual([size, align, flat]);
  });

  it('reads a case from slots that it shares with wider ones', () => {
    const params = tupleOf([resultOf(F32, tupleOf([U64, U8])), U8]);
    const lift = (...values: (number | bigint)[]) =>
      new Lifter(guestWith(new Uint8Array())).arguments(params, values, 16);
    expect(lift(0, 0x3fc00000n, 9, 263)).toEqual([{ tag: 'ok', value: 1.5 }, 7]);
    expect(lift(1, -1n, 9, 7)).toEqual([{ tag: 'err', value: [2n ** 64n - 1n, 9] }, 7]);
  });

  it('lifts what it has lowered', () => {
    const typed = anyType.chain((type) => valueOf(type).map((value) => ({ type, value })));
    const holds = fc.property(typed, ({ type, value }) => {
      const guest = guestWith(new Uint8Array(8));
      const at = guest.allocate(type.align, type.size);
      storeItems(guest, type, [value], at);
      expect(new Lifter(guest).items(type, at, 1)[0]).toEqual(value);
    });
    fc.assert(holds, { numRuns: 1000 });
  });

  it('traps on any bytes, or lifts a value that is whole', () => {
    const byte = fc.oneof(
      { weight: 6, arbitrary: fc.constant(0) },
      { weight: 2, arbitrary: fc.nat(4) },
      fc.nat(255),
    );
    const seen = new Set<string>();
    const holds = fc.property(anyType, fc.array(byte, { minLength: 128, maxLength: 128 }), (type, bytes) => {
      const guest = guestWith(Uint8Array.from(bytes));
      let values;
      try {
        values = new Lifter(guest).items(type, 0, 1);
      } catch (error) {
        seen.add('trapped');
        return expect(error instanceof Halt || error instanceof Fault).toBe(true);
      }
      seen.add('lifted');
      const at = guest.allocate(type.align, type.size);
      storeItems(guest, type, values, at);
      expect(new Lifter(guest).items(type, at, 1)).toEqual(values);
    });
    fc.assert(holds, { numRuns: 2000 });
    expect(seen.size).toBe(2);
  });

  it('stops at lists that all name the same bytes', () => {
    const words = new Uint32Array(2 ** 18).map((_, index) => (index % 2) * 2 ** 20);
    const lifter = new Lifter(guestWith(new Uint8Array(words.buffer)));
    expect(() => lifter.items(listOf(U8), 0, 2 ** 17)).toThrow(
      expect.objectContaining({
        failure: expect.objectContaining({ message: expect.stringContaining('at once') }),
      }),
    );
  });
});
