import { MAX_OUTPUT_BYTES } from '#sandbox';
import { wat } from '../support/wat';
import { callOf, command, ECHO, MIB, numbersOf, outputOf, programOf, SPIN, useSandbox } from './guests';

const { sandbox, run } = useSandbox();

describe('a WASI guest', () => {
  it.each([
    ['bytes that are not text', Buffer.from('1f8b00ff800a', 'hex')],
    ['more than a slot holds', Buffer.alloc(90_000, 'abc')],
  ])('echoes %s', async (_name, input) => {
    expect(outputOf(await run(command(ECHO), {}, callOf(input)))).toEqual(input);
  });

  it('reads 0 bytes and errno 0 from an empty body', async () => {
    const guest = command(`
      (i64.store (i32.const 100) (i64.const 0x1000000200)) (i32.store (i32.const 108) (i32.const 99))
      (call $print (call $fd_read (i32.const 0) (i32.const 100) (i32.const 1) (i32.const 108)))
      (call $print (i32.load (i32.const 108)))`);
    expect(numbersOf(await run(guest))).toEqual([0, 0]);
  });

  it('sleeps, and sees the monotonic clock advance', async () => {
    const guest = command(`
      (drop (call $clock_time_get (i32.const 1) (i64.const 0) (i32.const 100))) (call $sleep (i32.const 50))
      (drop (call $clock_time_get (i32.const 1) (i64.const 0) (i32.const 108)))
      (call $write (i32.const 1) 'ok') (call $write (i32.const 1) (i32.const 100) (i32.const 16))`);
    const output = outputOf(await run(guest));
    expect(output.toString('utf8', 0, 2)).toBe('ok');
    expect(output.readBigUInt64LE(10) - output.readBigUInt64LE(2)).toBeGreaterThanOrEqual(50_000_000n);
  });

  it('reads the time of day', async () => {
    const guest = await command(`(drop (call $clock_time_get (i32.const 0) (i64.const 0) (i32.const 100)))
      (call $write (i32.const 1) (i32.const 100) (i32.const 8))`);
    const before = Date.now();
    const seen = Number(outputOf(await run(Promise.resolve(guest))).readBigUInt64LE() / 1_000_000n);
    expect(seen).toBeGreaterThanOrEqual(before);
    expect(seen).toBeLessThanOrEqual(Date.now() + 1000);
  });

  it('gets 70,000 random bytes, with their neighbours untouched', async () => {
    const guest = command(`(drop (call $random_get (i32.const 5008) (i32.const 70000)))
      (call $write (i32.const 1) (i32.const 5000) (i32.const 70016))`);
    const output = outputOf(await run(guest));
    expect([...output.subarray(0, 8), ...output.subarray(-8)]).toEqual(Array(16).fill(0));
    expect(output.subarray(8, -8).includes(Buffer.alloc(8))).toBe(false);
  });

  it('gets an errno for bad pointers, files, sockets and seeks', async () => {
    const guest = command(`
      (call $print (call $random_get (i32.const 131000) (i32.const 70000)))
      (call $print (call $random_get (i32.const -1) (i32.const -1)))
      (call $print (call $fd_write (i32.const 1) (i32.const -4) (i32.const 1) (i32.const 0)))
      (call $print (call $fd_prestat_get (i32.const 3) (i32.const 100)))
      (call $print (call $path_unlink_file (i32.const 3) 'a'))
      (call $print (call $sock_shutdown (i32.const 1) (i32.const 0)))
      (call $print (call $fd_seek (i32.const 0) (i64.const 0) (i32.const 0) (i32.const 100)))`);
    expect(numbersOf(await run(guest))).toEqual([21, 21, 21, 8, 8, 57, 70]);
  });

  it('succeeds with exit code 0', async () => {
    const guest = command(`(call $write (i32.const 1) 'hi') (call $proc_exit (i32.const 0)) unreachable`);
    expect(outputOf(await run(guest)).toString()).toBe('hi');
  });

  it('fails with another exit code, and the end of stderr', async () => {
    const outcome = await run(
      command(`(call $write (i32.const 2) 'no disk\n') (call $proc_exit (i32.const 7))`),
    );
    expect(outcome.failure).toEqual({
      code: 'FUNCTION_ERROR',
      message: 'The function exited with code 7. Its stderr ends: no disk',
    });
    expect(outcome.logs).toEqual([{ level: 'info', message: 'no disk' }]);
  });

  it('cannot undo its exit by catching it', async () => {
    const outcome = await run(command('(try (do (call $proc_exit (i32.const 3))) (catch_all))'));
    expect(outcome.failure?.message).toContain('code 3');
  });

  it('sees its environment, which wins over the variables of a call', async () => {
    const guest = command(`(drop (call $environ_sizes_get (i32.const 100) (i32.const 104)))
      (drop (call $environ_get (i32.const 200) (i32.const 4096)))
      (call $write (i32.const 1) (i32.load (i32.const 200)) (i32.load (i32.const 104)))`);
    const call = callOf('', { variables: ['A', 'theirs', 'B', 'é', 'C', 'x\0A=forged', 'A=', 'forged'] });
    expect(outputOf(await run(guest, { environment: { A: '1' } }, call)).toString()).toBe('A=1\0B=é\0');
  });

  it('runs its start section and _initialize once for each call', async () => {
    const guest = await command(
      '(call $print (global.get $started)) (call $print (global.get $count))',
      `(global $count (mut i32) (i32.const 0)) (global $started (mut i32) (i32.const 0))
       (func $start (global.set $started (i32.add (global.get $started) (i32.const 1)))) (start $start)
       (func (export "_initialize") (global.set $count (i32.add (global.get $count) (global.get $started))))`,
    );
    const program = programOf(guest);
    for (let round = 0; round < 50; round++)
      expect(numbersOf(await sandbox.run(program, callOf()))).toEqual([1, 1]);
  });

  it('is valid without imports or memory', async () => {
    expect(outputOf(await run(wat('(module (func (export "handler")))')))).toHaveLength(0);
  });
});

describe('limits', () => {
  it.each([
    ['an endless loop', SPIN],
    ['a long sleep', '(call $sleep (i32.const 100000))'],
  ])('stops %s, and keeps its logs', async (_name, code) => {
    const outcome = await run(command(`(call $write (i32.const 2) 'so far') ${code}`), { timeoutMs: 1000 });
    expect(outcome.failure?.code).toBe('TIMEOUT');
    expect(outcome.logs).toEqual([{ level: 'info', message: 'so far' }]);
    expect(outcome.durationMs).toBeGreaterThanOrEqual(1000);
    expect(outcome.durationMs).toBeLessThan(1500);
  });

  it('refuses growth past the limit with -1', async () => {
    const grow = (pages: number) => `(call $print (memory.grow (i32.const ${pages})))`;
    const outcome = await run(command(`${grow(1000)} ${grow(-1)} ${grow(3)} (call $print (memory.size))`));
    expect(numbersOf(outcome)).toEqual([-1, -1, 2, 5]);
    expect(Math.floor(outcome.memoryPeak / 65536)).toBe(5);
  });

  it('blames the memory limit for a failure only after a refusal', async () => {
    const failure = async (pages: number) =>
      (await run(command(`(drop (memory.grow (i32.const ${pages}))) unreachable`))).failure?.code;
    expect([await failure(1000), await failure(1)]).toEqual(['MEMORY_LIMIT', 'FUNCTION_ERROR']);
  });

  it('counts output as memory', async () => {
    const guest = command(`(call $write (i32.const 1) (i32.const 0) (i32.const ${2 * MIB}))`, '', 240);
    expect((await run(guest)).failure?.code).toBe('MEMORY_LIMIT');
  });

  it('takes output up to the limit, and no more', async () => {
    const write = (bytes: number) =>
      run(command(`(call $write (i32.const 1) (i32.const 0) (i32.const ${bytes}))`, '', 100));
    expect(outputOf(await write(MAX_OUTPUT_BYTES)).length).toBe(MAX_OUTPUT_BYTES);
    expect((await write(MAX_OUTPUT_BYTES + 1)).failure).toEqual({
      code: 'FUNCTION_ERROR',
      message: expect.stringContaining('output is over the limit'),
    });
  });

  it('bounds tables', async () => {
    const grow = (entries: number) => `(call $print (table.grow $t (ref.null func) (i32.const ${entries})))`;
    expect(numbersOf(await run(command(grow(5_000_000) + grow(10), '(table $t 1 funcref)')))).toEqual([
      -1, 1,
    ]);
  });

  it.each([
    ['a stack overflow', '(call $deeper)', '(func $deeper (call $deeper))', 'stack overflow'],
    ['an uncaught exception', '(throw $oops)', '(tag $oops)', 'did not catch'],
    ['a stray access', '(drop (i32.load (i32.const -8)))', '', 'out of bounds'],
  ])('reports %s as a failure of the function', async (_name, code, fields, cause) => {
    expect((await run(command(code, fields))).failure).toEqual({
      code: 'FUNCTION_ERROR',
      message: expect.stringContaining(cause),
    });
  });
});
