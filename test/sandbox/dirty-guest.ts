import fc from 'fast-check';
import { plugin } from './guests';

const PAGE = 65_536;
const CHUNK = 32_768;

/** Any address that leaves `room` bytes of the memory's present size. Many lie at the edge of a chunk. */
const address = (room: number) =>
  fc
    .tuple(
      fc.nat(200),
      fc.oneof(fc.integer({ min: -300, max: 8 }), fc.integer({ min: -8, max: 0 }), fc.nat(CHUNK)),
    )
    .map(
      ([chunk, offset]) =>
        `(call $place (i32.const ${Math.max(0, chunk * CHUNK + offset)}) (i32.const ${room}))`,
    );

const ONES = '(v128.const i64x2 -1 -2)';
const STORES: [string, string][] = [
  ...['', '8', '16'].map((width): [string, string] => [`i32.store${width} OFFSET`, '(i32.const -3)']),
  ...['', '8', '16', '32'].map((width): [string, string] => [`i64.store${width} OFFSET`, '(i64.const -5)']),
  ['f32.store OFFSET', '(f32.const -nan:0x12345)'],
  ['f64.store OFFSET', '(f64.const -1.1)'],
  ['v128.store OFFSET', ONES],
  ...[8, 16, 32, 64].map((width): [string, string] => [`v128.store${width}_lane OFFSET 1`, ONES]),
];

const store = fc
  .tuple(fc.constantFrom(...STORES), fc.constantFrom(0, 1, 240, 241, 255, 40_000))
  .chain(([[name, value], offset]) =>
    address(offset + 16).map((at) => `(${name.replace('OFFSET', `offset=${offset}`)} ${at} ${value})`),
  );

const bulk = fc
  .constantFrom(0, 1, 300, CHUNK + 1, 100_000)
  .chain((length) =>
    address(length).chain((at) =>
      fc.constantFrom(
        `(memory.fill ${at} (i32.const 7) (i32.const ${length}))`,
        `(memory.copy ${at} (i32.const 1000) (i32.const ${length}))`,
        `(drop (call $random_get ${at} (i32.const ${length})))`,
      ),
    ),
  );

const smallWrite = address(400).chain((at) =>
  fc.constantFrom(
    `(memory.init $passive ${at} (i32.const 0) (i32.const 7))`,
    `(drop (call $clock_time_get (i32.const 0) (i64.const 0) ${at}))`,
    `(drop (call $environ_get (i32.const 200) ${at}))`,
    `(drop (call $fd_fdstat_get (i32.const 1) ${at}))`,
    `(drop (call $poll_oneoff (i32.const 300) ${at} (i32.const 1) (i32.const 400)))`,
  ),
);

const otherState = fc.constantFrom(
  '(drop (memory.grow (i32.const 1)))',
  '(drop (memory.grow (i32.const 9)))',
  '(drop (memory.grow (i32.const 5000)))',
  '(memory.fill (i32.const 0) (i32.const 9) (i32.mul (memory.size) (i32.const 65536)))',
  '(global.set $int (i64.add (global.get $int) (i64.const 1)))',
  '(global.set $int (call $input_length))',
  '(global.set $float (f64.add (global.get $float) (f64.const 1)))',
  `(global.set $vector ${ONES})`,
  '(global.set $reference (ref.func $marker))',
  `(call $var_set (call $block 'key') (call $block 'value'))`,
  `(drop (call $block 'left behind'))`,
  '(drop (call $fd_close (i32.const 0)))',
);

const irreversible = fc.constantFrom(
  '(table.set $table (i32.const 1) (ref.func $marker))',
  '(table.fill $table (i32.const 0) (ref.null func) (i32.const 2))',
  '(table.copy $table $table (i32.const 1) (i32.const 0) (i32.const 1))',
  '(table.init $table $spare (i32.const 1) (i32.const 0) (i32.const 1))',
  '(drop (table.grow $table (ref.null func) (i32.const 1)))',
  '(elem.drop $spare)',
  '(data.drop $passive)',
);

const ending = fc.constantFrom(
  'unreachable',
  '(call $proc_exit (i32.const 0))',
  `(call $error_set (call $block 'bad'))`,
);

const step = fc.oneof(
  { arbitrary: store, weight: 14 },
  { arbitrary: bulk, weight: 5 },
  { arbitrary: smallWrite, weight: 4 },
  { arbitrary: otherState, weight: 10 },
  { arbitrary: irreversible, weight: 1 },
);

/** Gives a digest of all that a guest can see of its state. */
const OBSERVE = `(local $at i32) (local $sum i64) (local $word i64) (local $handle i64)
  (loop $next
    (local.set $sum (i64.add (i64.rotl (local.get $sum) (i64.const 7))
      (i64.mul (i64.load (local.get $at)) (i64.extend_i32_u (i32.or (local.get $at) (i32.const 1))))))
    (br_if $next (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 8)))
      (i32.mul (memory.size) (i32.const ${PAGE})))))
  (local.set $handle (call $alloc (i64.const 256)))
  ${[
    '(local.get $sum)',
    '(local.get $handle)',
    '(i64.or (call $load_u64 (i64.add (local.get $handle) (i64.const 200))) (call $load_u64 (local.get $handle)))',
    '(i64.extend_i32_u (memory.size))',
    '(global.get $int)',
    '(i64.reinterpret_f64 (global.get $float))',
    '(i64x2.extract_lane 1 (global.get $vector))',
    '(i64.extend_i32_u (ref.is_null (global.get $reference)))',
    '(i64.extend_i32_u (table.size $table))',
    '(i64.extend_i32_u (ref.is_null (table.get $table (i32.const 0))))',
    '(i64.extend_i32_u (ref.is_null (table.get $table (i32.const 1))))',
    `(call $length (call $var_get (call $block 'key')))`,
    '(i64.extend_i32_u (call $fd_sync (i32.const 0)))',
  ]
    .map(
      (value, index) => `(local.set $word ${value})
      (call $store_u64 (i64.add (local.get $handle) (i64.const ${8 * index})) (local.get $word))`,
    )
    .join('\n')}
  (call $store_u64 (i64.add (local.get $handle) (i64.const 200)) (i64.const -1))
  (call $reply (local.get $handle))`;

export const BRANCHES = 3;

/**
 * A plug-in that reports its state, and then dirties it in the way that the first byte of its input picks.
 * An input that picks none makes it grow first, which shows the pages that earlier calls grew.
 */
export const dirtyGuest = fc.record({
  pages: fc.constantFrom(2, 17, 40),
  initialise: fc.array(
    step.filter((code) => !code.includes("'")),
    { maxLength: 3 },
  ),
  branches: fc.array(fc.tuple(fc.array(step, { maxLength: 8 }), fc.option(ending, { freq: 2 })), {
    minLength: BRANCHES,
    maxLength: BRANCHES,
  }),
});

export function buildDirtyGuest({
  pages,
  initialise,
  branches,
}: typeof dirtyGuest extends fc.Arbitrary<infer T> ? T : never) {
  const picked = (index: number) => `(i32.eq (call $input_load_u8 (i64.const 0)) (i32.const ${index}))`;
  const code = OBSERVE.replace(
    '(loop $next',
    `(if ${picked(BRANCHES)} (then (drop (memory.grow (i32.const 20))))) $&`,
  );
  return plugin(
    code +
      branches
        .map(([steps, end], index) => `(if ${picked(index)} (then ${steps.join(' ')} ${end ?? ''}))`)
        .join('\n'),
    `(global $int (mut i64) (i64.const 1)) (global $float (mut f64) (f64.const 1))
     (global $vector (mut v128) (v128.const i64x2 1 2)) (global $reference (mut funcref) (ref.null func))
     (table $table 2 funcref) (elem (i32.const 0) $marker) (elem $spare func $marker) (func $marker)
     (data $passive "passive") (data (i32.const ${2 * CHUNK - 4}) "astride an edge")
     (func $place (param $at i32) (param $room i32) (result i32) (local $size i32)
       (local.set $size (i32.mul (memory.size) (i32.const ${PAGE})))
       (local.set $at (i32.rem_u (local.get $at) (local.get $size)))
       (local.set $size (i32.sub (local.get $size) (local.get $room)))
       (select (local.get $at) (local.get $size) (i32.lt_u (local.get $at) (local.get $size))))
     (func (export "_initialize") ${initialise.join(' ')})`,
    pages,
  );
}
