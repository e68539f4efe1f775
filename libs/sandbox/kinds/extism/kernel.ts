import {
  assemble,
  bodyOf,
  type Code,
  exported,
  ExternalKind,
  global,
  I32,
  i32,
  I64,
  i64,
  list,
  local,
  Op,
  type Routine,
  Section,
  setGlobal,
  typeOf,
  when,
} from '../../binary/encode';

/** The handle of the input, which is always the first block. */
export const INPUT_HANDLE = 8;
const [EXTENT, INPUT_LENGTH, WAS_USED] = [0, 1, 2];
const NO_OFFSET = [0, 0];

/** Whether `width` bytes from the first parameter lie under a bound. The first test rules out overflow. */
const fits = (width: number, bound: number): Code => [
  [local(0), global(bound), Op.i64LtU],
  [local(0), i64(width), Op.i64Add, global(bound), Op.i64LeU, Op.i32And],
];

const load = (width: 1 | 8, bound: number, base: number): Routine => ({
  params: [I64],
  results: [width === 1 ? I32 : I64],
  code: [
    when(
      fits(width, bound),
      local(0),
      Op.i32Wrap,
      width === 1 ? Op.i32Load8 : Op.i64Load,
      0,
      base,
      Op.return,
    ),
    width === 1 ? i32(0) : i64(0),
  ],
});

const store = (width: 1 | 8): Routine => ({
  params: [I64, width === 1 ? I32 : I64],
  code: when(
    fits(width, EXTENT),
    [local(0), Op.i32Wrap, local(1)],
    [width === 1 ? Op.i32Store8 : Op.i64Store, NO_OFFSET],
  ),
});

const setter = (index: number): Routine => ({
  params: [I32],
  code: [local(0), Op.i64ExtendU, setGlobal(index)],
});

/** Plug-ins move their data through these a word at a time, so they are WebAssembly and never enter JavaScript. */
const ACCESSORS = {
  load_u8: load(1, EXTENT, 0),
  load_u64: load(8, EXTENT, 0),
  store_u8: store(1),
  store_u64: store(8),
  input_load_u8: load(1, INPUT_LENGTH, INPUT_HANDLE),
  input_load_u64: load(8, INPUT_LENGTH, INPUT_HANDLE),
  input_length: { results: [I64], code: global(INPUT_LENGTH) },
  input_offset: {
    results: [I64],
    code: [when([global(INPUT_LENGTH), i64(0), Op.i64GtU], i64(INPUT_HANDLE), Op.return), i64(0)],
  },
} satisfies Record<string, Routine>;

export type Accessor = keyof typeof ACCESSORS;

export type Kernel = Record<Accessor, WebAssembly.ImportValue> & {
  memory: WebAssembly.Memory;
  /** The accessors reach no further than this. */
  setExtent(bytes: number): void;
  setInputLength(bytes: number): void;
  /** Whether an accessor has run since this was last asked. */
  takeWasUsed(): number;
};

let compiled: WebAssembly.Module | undefined;

export function createKernel(): Kernel {
  compiled ??= compileKernel();
  return new WebAssembly.Instance(compiled).exports as unknown as Kernel;
}

function compileKernel(): WebAssembly.Module {
  const named: Record<string, Routine> = {
    setExtent: setter(EXTENT),
    setInputLength: setter(INPUT_LENGTH),
    takeWasUsed: { results: [I32], code: [global(WAS_USED), Op.i32Wrap, i64(0), setGlobal(WAS_USED)] },
  };
  for (const [name, routine] of Object.entries(ACCESSORS)) {
    named[name] = { ...routine, code: [i64(1), setGlobal(WAS_USED), routine.code] };
  }
  const routines = Object.values(named);
  const exports = Object.keys(named).map((name, index) => exported(name, ExternalKind.function, index));
  const variable = [I64, 1, i64(0), Op.end];
  const sections = new Map([
    [Section.type, list(routines.map(typeOf))],
    [Section.function, list(routines.map((_routine, index) => index))],
    [Section.memory, list([[0, 1]])],
    [Section.global, list([variable, variable, variable])],
    [Section.export, list([...exports, exported('memory', ExternalKind.memory, 0)])],
    [Section.code, list(routines.map(bodyOf))],
  ]);
  return new WebAssembly.Module(assemble(sections));
}
