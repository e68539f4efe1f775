// The component model's value types, and how the canonical ABI lays them out.

export type CoreType = 'i32' | 'i64' | 'f32' | 'f64';
export type CoreValue = number | bigint;

/** The size in memory and the core type of each. */
const SCALARS = {
  bool: [1, 'i32'],
  s8: [1, 'i32'],
  u8: [1, 'i32'],
  s16: [2, 'i32'],
  u16: [2, 'i32'],
  s32: [4, 'i32'],
  u32: [4, 'i32'],
  s64: [8, 'i64'],
  u64: [8, 'i64'],
  f32: [4, 'f32'],
  f64: [8, 'f64'],
  char: [4, 'i32'],
} as const;

export type Scalar = keyof typeof SCALARS;
export const SCALAR_NAMES = Object.keys(SCALARS) as Scalar[];

/** More core values than this travel through memory. */
export const MAX_FLAT_PARAMS = 16;
export const MAX_FLAT_ASYNC_PARAMS = 4;
export const MAX_FLAT_RESULTS = 1;

interface Layout {
  size: number;
  align: number;
  /** The core values that carry it. The list is cut off once it is too long for any function. */
  flat: CoreType[];
  /** How many types it would have if written out, and how deep. A few bytes can describe a vast one. */
  weight: number;
  depth: number;
}

export interface Field {
  name: string;
  type: ValueType;
  offset: number;
}

export interface Case {
  name: string;
  type?: ValueType;
}

export type RecordType = Layout & { kind: 'record'; form: 'record' | 'tuple'; fields: Field[] };
export type VariantType = Layout & {
  kind: 'variant';
  form: 'variant' | 'enum' | 'option' | 'result';
  cases: Case[];
  tag: ValueType;
  payloadOffset: number;
};
export type PipeType = Layout & { kind: 'pipe'; form: 'stream' | 'future'; element?: ValueType };

/**
 * On the host, a record or tuple is an array, a list of u8 a Uint8Array, a 64-bit integer a bigint, flags and a char
 * numbers, an option its value or undefined, and any other variant a `Variant`.
 */
export type ValueType =
  | RecordType
  | VariantType
  | PipeType
  | (Layout &
      (
        | { kind: 'scalar'; name: Scalar }
        | { kind: 'string' }
        | { kind: 'flags'; names: string[] }
        | { kind: 'list'; element: ValueType }
        | { kind: 'handle'; form: 'own' | 'borrow'; resource: string }
      ));

export interface Variant<T = unknown> {
  tag: string;
  value?: T;
}

export const ok = (value?: unknown): Variant => ({ tag: 'ok', value });
export const err = (value?: unknown): Variant => ({ tag: 'err', value });

export interface FunctionSignature {
  params: RecordType;
  result?: ValueType;
}

const alignTo = (offset: number, align: number): number => Math.ceil(offset / align) * align;
const bytesFor = (bits: number): number => (bits <= 8 ? 1 : bits <= 16 ? 2 : 4);

function layout(
  size: number,
  align: number,
  flat: CoreType[],
  parts: (ValueType | undefined)[] = [],
): Layout {
  return {
    size,
    align,
    flat: flat.slice(0, MAX_FLAT_PARAMS + 1),
    weight: parts.reduce((sum, part) => sum + (part?.weight ?? 1), 1),
    depth: parts.reduce((most, part) => Math.max(most, part?.depth ?? 0), 0) + 1,
  };
}

export function scalar(name: Scalar): ValueType {
  const [size, core] = SCALARS[name];
  return { kind: 'scalar', name, ...layout(size, size, [core]) };
}

export const STRING: ValueType = { kind: 'string', ...layout(8, 4, ['i32', 'i32']) };

export function listOf(element: ValueType): ValueType {
  return { kind: 'list', element, ...layout(8, 4, ['i32', 'i32'], [element]) };
}

export function flagsOf(names: string[]): ValueType {
  return { kind: 'flags', names, ...layout(bytesFor(names.length), bytesFor(names.length), ['i32']) };
}

export function handleTo(form: 'own' | 'borrow', resource: string): ValueType {
  return { kind: 'handle', form, resource, ...layout(4, 4, ['i32']) };
}

export function pipeOf(form: PipeType['form'], element?: ValueType): PipeType {
  return { kind: 'pipe', form, element, ...layout(4, 4, ['i32'], [element]) };
}

export function recordOf(form: RecordType['form'], members: Required<Case>[]): RecordType {
  let [end, align] = [0, 1];
  const fields = members.map(({ name, type }) => {
    const offset = alignTo(end, type.align);
    [end, align] = [offset + type.size, Math.max(align, type.align)];
    return { name, type, offset };
  });
  const types = members.map(({ type }) => type);
  const flat = types.flatMap((type) => type.flat);
  return { kind: 'record', form, fields, ...layout(alignTo(end, align), align, flat, types) };
}

export function tupleOf(types: ValueType[]): RecordType {
  return recordOf(
    'tuple',
    types.map((type) => ({ name: '', type })),
  );
}

export function variantOf(form: VariantType['form'], cases: Case[]): VariantType {
  const tag = scalar(cases.length <= 2 ** 8 ? 'u8' : cases.length <= 2 ** 16 ? 'u16' : 'u32');
  const types = cases.map(({ type }) => type);
  const shared: CoreType[] = [];
  let [size, align] = [0, tag.align];
  for (const type of types) {
    if (!type) continue;
    [size, align] = [Math.max(size, type.size), Math.max(align, type.align)];
    type.flat.forEach((core, index) => (shared[index] = join(shared[index] ?? core, core)));
  }
  const payloadOffset = alignTo(tag.size, align);
  const whole = layout(alignTo(payloadOffset + size, align), align, ['i32', ...shared], types);
  return { kind: 'variant', form, cases, tag, payloadOffset, ...whole };
}

export const optionOf = (type: ValueType): VariantType =>
  variantOf('option', [{ name: 'none' }, { name: 'some', type }]);

export const resultOf = (success?: ValueType, failure?: ValueType): VariantType =>
  variantOf('result', [
    { name: 'ok', type: success },
    { name: 'err', type: failure },
  ]);

/** The core type that can carry either. */
function join(a: CoreType, b: CoreType): CoreType {
  if (a === b) return a;
  return a.endsWith('32') && b.endsWith('32') ? 'i32' : 'i64';
}

export const isByte = (type: ValueType | undefined): boolean => type?.kind === 'scalar' && type.name === 'u8';

/** Whether undefined can stand for `none`, which it cannot in an option of an option. */
export function isNullable({ form, cases }: VariantType): boolean {
  const some = cases[1]?.type;
  return form === 'option' && !(some?.kind === 'variant' && some.form === 'option');
}

/** Much as WIT would write it. Equal texts mean equal types. */
export function describe(type: ValueType | undefined): string {
  if (!type) return '_';
  switch (type.kind) {
    case 'scalar':
      return type.name;
    case 'string':
      return 'string';
    case 'flags':
      return `flags{${type.names.join(', ')}}`;
    case 'list':
      return `list<${describe(type.element)}>`;
    case 'handle':
      return `${type.form}<${type.resource}>`;
    case 'pipe':
      return `${type.form}<${describe(type.element)}>`;
    case 'record':
      return type.form === 'tuple'
        ? `tuple<${describeAll(type.fields)}>`
        : `record{${describeNamed(type.fields)}}`;
    case 'variant':
      if (type.form === 'option') return `option<${describe(type.cases[1]?.type)}>`;
      return type.form === 'result'
        ? `result<${describeAll(type.cases)}>`
        : `${type.form}{${describeNamed(type.cases)}}`;
  }
}

const describeAll = (parts: Case[]): string => parts.map(({ type }) => describe(type)).join(', ');
const describeNamed = (parts: Case[]): string =>
  parts.map(({ name, type }) => (type ? `${name}: ${describe(type)}` : name)).join(', ');

export function describeSignature({ params, result }: FunctionSignature): string {
  return `(${describeAll(params.fields)})${result ? ` -> ${describe(result)}` : ''}`;
}
