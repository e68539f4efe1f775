import { callOf, MIB, outputOf, plugin, useSandbox } from './guests';

const { run } = useSandbox();

/** A plug-in whose output is these i64 values. */
async function valuesOf(setUp: string, values: string[], input = '') {
  const stores = values.map((value, index) => `(i64.store (i32.const ${4096 + 8 * index}) ${value})`);
  const guest = plugin(
    `(local $h i64) ${setUp} ${stores.join('')} (call $reply (call $block (i32.const 4096) (i32.const ${8 * values.length})))`,
  );
  const output = outputOf(await run(guest, {}, callOf(input)));
  return values.map((_value, index) => Number(output.readBigInt64LE(8 * index)));
}

describe('an Extism plug-in', () => {
  it.each([0, 6, 6 * MIB])('echoes %d bytes through the input handle', async (size) => {
    const input = Buffer.alloc(size, '1f8b00ff800a', 'hex');
    const outcome = await run(plugin('(call $reply (call $input_offset))'), {}, callOf(input));
    expect(outputOf(outcome).equals(input)).toBe(true);
  });

  it('reads its input by byte and by word, and zero past its end', async () => {
    const values = [
      '(call $input_length)',
      '(i64.extend_i32_u (call $input_load_u8 (i64.const 1)))',
      '(call $input_load_u64 (i64.const 1))',
      '(call $input_load_u64 (i64.const 2))',
      '(call $input_load_u64 (i64.const -4))',
    ];
    expect(await valuesOf('', values, 'x\x02\x01\0\0\0\0\0\0')).toEqual([9, 2, 258, 0, 0]);
  });

  it('is forgiven bad handles and addresses', async () => {
    const setUp = `(local.set $h (call $alloc (i64.const 20))) (call $store_u64 (i64.const -1) (i64.const 1))
      (call $store_u64 (i64.add (local.get $h) (i64.const 3)) (i64.const 77)) (call $free (i64.const 12345))`;
    const values = [
      '(call $length (local.get $h))',
      '(call $load_u64 (i64.add (local.get $h) (i64.const 3)))',
      '(call $load_u64 (i64.add (local.get $h) (i64.const 0x100000003)))',
      '(call $free (local.get $h)) (call $free (local.get $h)) (call $length (local.get $h))',
      '(call $alloc (i64.const 0))',
      '(call $alloc (i64.const -1))',
      `(call $config_get (call $block 'missing'))`,
    ];
    expect(await valuesOf(setUp, values)).toEqual([20, 77, 0, 0, 0, 0, 0]);
  });

  it('gives part of a block as output, and the last call wins', async () => {
    const guest = plugin(`(call $reply (call $block 'first'))
      (call $output_set (i64.add (call $block 'second') (i64.const 1)) (i64.const 3))`);
    expect(outputOf(await run(guest)).toString()).toBe('eco');
  });

  it.each([
    ['A', 'configured'],
    ['B', 'per call'],
  ])('reads %s from its configuration', async (name, value) => {
    const guest = plugin(`(call $reply (call $config_get (call $block '${name}')))`);
    const call = callOf('', { variables: ['A', 'forged', 'B', 'per call'] });
    expect(outputOf(await run(guest, { environment: { A: 'configured' } }, call)).toString()).toBe(value);
  });

  it('sets, reads and deletes a variable', async () => {
    const values = [
      `(call $length (call $var_get (call $block 'k')))`,
      `(call $var_set (call $block 'k') (i64.const 0)) (call $var_get (call $block 'k'))`,
    ];
    expect(await valuesOf(`(call $var_set (call $block 'k') (call $block 'value'))`, values)).toEqual([5, 0]);
  });

  it('can free and allocate far more than its limit in all', async () => {
    const guest = plugin(`(local $n i64) (local $old i64) (local $new i64)
      (loop $next
        (if (i64.eqz (local.tee $new (call $alloc (i64.add (local.get $n) (i64.const 100000))))) (then unreachable))
        (call $free (local.get $old)) (local.set $old (local.get $new))
        (br_if $next (i64.lt_u (local.tee $n (i64.add (local.get $n) (i64.const 1))) (i64.const 20000))))`);
    expect((await run(guest)).failure).toBeUndefined();
  });

  it('logs by level, and its stdout too', async () => {
    const guest = plugin(`(call $log_warn (call $block 'careful')) (call $write (i32.const 1) 'plain\r\n')`);
    const outcome = await run(guest);
    expect(outcome.logs).toEqual([
      { level: 'warn', message: 'careful' },
      { level: 'info', message: 'plain' },
    ]);
    expect(outputOf(outcome)).toHaveLength(0);
  });

  it('succeeds after clearing its error', async () => {
    const guest = plugin(`(call $error_set (call $block 'no')) (call $error_set (i64.const 0))`);
    expect((await run(guest)).failure).toBeUndefined();
  });

  it.each([
    ['FUNCTION_ERROR', 'reported an error: no such row', `(call $error_set (call $block 'no such row'))`],
    ['FUNCTION_ERROR', 'had not allocated', '(call $output_set (i64.const 8) (i64.const 999))'],
    ['FUNCTION_ERROR', 'output is over the limit', `(call $reply (call $alloc (i64.const ${7 * MIB})))`],
    [
      'HOST_FUNCTION_ERROR',
      'variables are over',
      `(call $var_set (call $block 'k') (call $alloc (i64.const ${MIB})))`,
    ],
    [
      'MEMORY_LIMIT',
      'refused memory',
      '(loop $more (br_if $more (i64.ne (call $alloc (i64.const 1)) (i64.const 0)))) unreachable',
    ],
    [
      'MEMORY_LIMIT',
      'refused memory',
      `(drop (call $alloc (i64.const ${10 * MIB}))) (if (i32.lt_s (memory.grow (i32.const 160)) (i32.const 0)) (then unreachable))`,
    ],
  ])('fails with %s: %s', async (code, cause, body) => {
    expect((await run(plugin(body))).failure).toEqual({ code, message: expect.stringContaining(cause) });
  });

  it('leaves the host sound when its stack overflows inside a host function', async () => {
    const deeper = '(func $deeper (call $free (call $alloc (i64.const 9))) (call $deeper))';
    expect((await run(plugin('(call $deeper)', deeper))).failure?.message).toContain('stack overflow');
    expect(outputOf(await run(plugin(`(call $reply (call $block 'ok'))`))).toString()).toBe('ok');
  });
});

// Each expected output is what the Extism runtime gives on a fresh heap.
describe.each([
  ['a fresh heap', ''],
  ['a heap whose blocks are reused', `(drop (call $alloc (i64.const ${MIB})))`],
])('a handle that is freed twice, on %s', (_name, setUp) => {
  const [KEY, VALUE] = ['(local.get $key)', '(local.get $value)'];
  const newKey = `(local.set $key (call $block 'key'))`;
  const newValue = `(local.set $value (call $block 'value'))`;
  const getConfig = `(local.set $value (call $config_get ${KEY}))`;
  const [freeKey, freeValue] = [`(call $free ${KEY})`, `(call $free ${VALUE})`];
  const reply = `(call $reply ${VALUE})`;

  it.each([
    ['config_get', 'set', [getConfig, freeKey, reply]],
    ['config_get and free', 'set', [getConfig, freeKey, freeKey, reply]],
    ['config_get and alloc', 'value', [getConfig, newValue, freeKey, reply]],
    ['config_get, which takes the key', '', [getConfig, `(call $reply ${KEY})`]],
    [
      'var_set',
      'new',
      [newValue, `(call $var_set ${KEY} ${VALUE}) (call $block 'new')`, freeKey, freeValue, '(call $reply)'],
    ],
    [
      'var_get',
      'value',
      [
        `(call $var_set (call $block 'key') (call $block 'value')) (local.set $value (call $var_get ${KEY}))`,
        freeKey,
        reply,
      ],
    ],
    ['log_info', 'value', [`(call $log_info ${KEY})`, newValue, freeKey, reply]],
    ['free and alloc', 'value', [freeKey, newValue, freeKey, reply]],
    ['free and free', 'key', [freeKey, freeKey, newKey, newValue, `(call $reply ${KEY})`]],
    ['output_set', 'key', [`(call $reply ${KEY})`, freeKey, freeKey, newValue]],
    ['output_set and log_info', 'key', [`(call $reply ${KEY}) (call $log_info ${KEY})`, newValue, freeKey]],
  ])('does no harm after %s', async (_after, output, steps) => {
    const guest = plugin(`(local $key i64) (local $value i64) ${setUp} ${newKey} ${steps.join(' ')}`);
    expect(outputOf(await run(guest, { environment: { key: 'set' } })).toString()).toBe(output);
  });

  it('gives back the memory of an output that was freed and then replaced', async () => {
    const guest = plugin(`(local $key i64) (local $n i32) ${setUp} (loop $next
      (if (i64.eqz (local.tee $key (call $alloc (i64.const ${MIB})))) (then unreachable)) (call $reply ${KEY}) ${freeKey}
      (br_if $next (i32.lt_u (local.tee $n (i32.add (local.get $n) (i32.const 1))) (i32.const 100))))`);
    expect(outputOf(await run(guest))).toHaveLength(MIB);
  });
});
