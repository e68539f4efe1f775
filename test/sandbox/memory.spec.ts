import fc from 'fast-check';
import { MemoryBudget } from '#base/memory';
import { OverloadedError, type Program, Sandbox } from '#sandbox';
import { compile } from '../../libs/sandbox/binary/compile';
import { eventually } from '../support/eventually';
import { wat } from '../support/wat';
import { callOf, command, MIB, numbersOf, outputOf, plugin, programOf, useSandbox } from './guests';
import { LOOPBACK, useServer } from './servers';

const times = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, index) => make(index));
const growTo = (mib: number) =>
  `(loop $more (drop (memory.grow (i32.const 16))) (br_if $more (i32.lt_u (memory.size) (i32.const ${16 * mib}))))`;
const LARGE = { maxMemory: 1024 * MIB };

describe("guests' memory", () => {
  // Guests may have 192 MiB of this.
  const memory = new MemoryBudget(256 * MIB);
  const { sandbox, run } = useSandbox({ memory, maxThreads: 8, allowedRanges: LOOPBACK, parksCalls: false });
  const server = useServer();
  const heldMib = () => memory.usage('guests').held / MIB;
  const isAllFree = () => eventually(() => expect(heldMib()).toBeLessThan(10 * sandbox.stats().threads + 4));
  afterEach(isAllFree);

  /** Takes more than the whole budget, until the returned function is called. */
  async function fill() {
    const controller = new AbortController();
    const guest = command(`${growTo(300)} (call $sleep (i32.const 100000))`);
    const call = run(guest, { ...LARGE, timeoutMs: 100_000 }, callOf('', { signal: controller.signal }));
    await eventually(() => expect(heldMib()).toBeGreaterThan(310));
    return async () => {
      controller.abort();
      await call.catch(() => undefined);
    };
  }

  it.each([
    ['grow', () => command(`${growTo(500)} (call $sleep (i32.const 50))`)],
    ['start with', () => command('(call $sleep (i32.const 50))', '', 8000)],
    [
      'allocate in the host',
      () => plugin('(drop (call $alloc (i64.const 524288000))) (call $sleep (i32.const 50))'),
    ],
  ])('lets calls that %s 500 MiB all end, one after another', async (_name, guest) => {
    const program = programOf(await guest(), LARGE);
    let peak = 0;
    const timer = setInterval(() => (peak = Math.max(peak, heldMib())), 1);
    const results = await Promise.all(times(3, () => sandbox.run(program, callOf())));
    clearInterval(timer);
    expect(results.map(({ failure }) => failure)).toEqual([undefined, undefined, undefined]);
    expect(peak).toBeGreaterThan(500);
    expect(peak).toBeLessThan(700);
  });

  it.each([
    ['a command', command],
    ['a plug-in', plugin],
  ])('gives the memory of %s back to the system', async (_name, build) => {
    const guest = build(`${growTo(64)} (memory.fill (i32.const 0) (i32.const 1) (i32.const ${64 * MIB}))`);
    const program = programOf(await guest, LARGE);
    await run(command(''));
    const before = process.memoryUsage.rss();
    outputOf(await sandbox.run(program, callOf()));
    await isAllFree();
    expect(process.memoryUsage.rss() - before).toBeLessThan(40 * MIB);
  });

  it('counts a table at the size that it can grow to', async () => {
    const bytesOf = async (limits: string, code: string) => {
      const binary = await wat(`(module (table ${limits} funcref) (func (export "_start") ${code}))`);
      return compile(new Uint8Array(binary), { maxMemory: MIB }).instanceBytes;
    };
    const grow = '(drop (table.grow 0 (ref.null func) (i32.const 1)))';
    expect(await bytesOf('10', '')).toBe(10 * 32);
    expect(await bytesOf('10 50', grow)).toBe(50 * 32);
    expect(await bytesOf('10', grow)).toBe(250_000 * 32);
  });

  it('counts what is in use, not the limit', async () => {
    const program = programOf(await command(`${growTo(12)} (call $sleep (i32.const 100000))`), LARGE);
    const controller = new AbortController();
    const calls = Promise.allSettled(
      times(3, () => sandbox.run(program, callOf('', { signal: controller.signal }))),
    );
    await eventually(() => expect(heldMib()).toBeGreaterThan(10 * sandbox.stats().threads + 3 * 12));
    expect(heldMib()).toBeLessThan(10 * sandbox.stats().threads + 3 * 16);
    controller.abort();
    await calls;
  });

  it('refuses a large call after its time-out, but runs a small one', async () => {
    const release = await fill();
    await expect(run(command(growTo(100)), { ...LARGE, timeoutMs: 500 })).rejects.toThrow(OverloadedError);
    expect(memory.usage('guests').refusals).toBe(1);
    expect(numbersOf(await run(command(`${growTo(8)} (call $print (i32.const 7))`)))).toEqual([7]);
    await release();
  });

  it('makes a request once, whether the call then gets its memory or not', async () => {
    const guest = plugin(`(drop (call $http_request (call $input_offset) (i64.const 0))) ${growTo(100)}`);
    const send = (path: string, timeoutMs: number) =>
      run(
        guest,
        { ...LARGE, allowedHosts: [server.host], timeoutMs },
        callOf(JSON.stringify({ url: server.url + path })),
      );
    const release = await fill();
    const patient = send('/patient', 60_000);
    await eventually(() => expect(server.seen).toHaveLength(1));
    expect((await send('/hasty', 2000)).failure).toEqual({
      code: 'TIMEOUT',
      message: expect.stringContaining('no memory to spare'),
    });
    await release();
    expect((await patient).failure).toBeUndefined();
    expect(server.seen.map(({ url }) => url)).toEqual(['/patient', '/hasty']);
  });
});

describe('compiled modules', () => {
  const DATA = `(data (i32.const 65536) "${'x'.repeat(MIB)}")`;
  let memory: MemoryBudget, sandbox: Sandbox, programs: Program[];
  let [loads, loading, mostLoading] = [0, 0, 0];

  beforeAll(async () => {
    // Each module takes a little over 1 MiB, and about 20 fit beside one thread.
    memory = new MemoryBudget(36 * MIB);
    sandbox = new Sandbox({ maxThreads: 1, allowedRanges: [], memory, reuseInstances: false });
    const binary = await command(
      `(drop (memory.grow (i32.const 1))) (call $write (i32.const 1) (i32.const 65536) (i32.const 2))`,
      DATA,
      17,
    );
    programs = times(30, (index) => {
      const bytes = Buffer.from(binary);
      bytes.write(String(index).padStart(2), bytes.indexOf('xxxxxxxx'));
      const load = async () => {
        loads++;
        mostLoading = Math.max(mostLoading, ++loading);
        await new Promise(setImmediate);
        loading--;
        return bytes;
      };
      return programOf(bytes, { load });
    });
  });
  afterAll(() => sandbox.close());

  const check = async (program: Program) =>
    expect(Number(outputOf(await sandbox.run(program, callOf())).toString())).toBe(programs.indexOf(program));

  async function loadsFor(called: Program[]) {
    const before = loads;
    for (const program of called) await check(program);
    return loads - before;
  }

  it('load a few at a time', async () => {
    await Promise.all(programs.map(check));
    expect(mostLoading).toBe(4);
  });

  it('stay in part when more are called in turn than fit', async () => {
    await loadsFor(programs);
    const missed = await loadsFor(programs);
    expect(missed).toBeGreaterThan(0);
    expect(missed).toBeLessThan(20);
    expect(memory.usage('modules').held).toBeLessThanOrEqual(27 * MIB);
  });

  it('give way to other work, and then follow the programs that are in use', async () => {
    const before = memory.usage('modules').held;
    memory.tryReserve('bodies', 12 * MIB)!.release();
    expect(memory.usage('modules').held).toBeLessThan(before - 2 * MIB);
    const few = programs.slice(-6);
    await loadsFor([...programs, ...few, ...few]);
    expect(await loadsFor(few)).toBe(0);
  });
});

describe('data that the host copies in', () => {
  const { run } = useSandbox();

  it('gives the memory that the engine would', async () => {
    const segment = fc.tuple(fc.nat(400), fc.stringMatching(/^[a-z]{0,40}$/));
    let taken = 0;
    await fc.assert(
      fc.asyncProperty(fc.array(segment, { maxLength: 6 }), async (segments) => {
        const data = [[65_536, 'y'.repeat(65_536)], ...segments.map(([at, text]) => [1000 + at, text])];
        const bytes = await wat(`(module
          (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
          (memory (export "memory") 2) (data (i32.const 0) "\\00\\01\\00\\00\\00\\ff\\01\\00")
          ${data.map(([at, text]) => `(data (i32.const ${at}) "${text}")`).join(' ')}
          (func (export "_start") (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8)))))`);
        const plain = new WebAssembly.Instance(new WebAssembly.Module(new Uint8Array(bytes)), {
          wasi_snapshot_preview1: { fd_write: () => 0 },
        });
        const expected = Buffer.from((plain.exports.memory as WebAssembly.Memory).buffer, 256);
        expect(outputOf(await run(Promise.resolve(bytes))).equals(expected)).toBe(true);
        if (compile(new Uint8Array(bytes), { maxMemory: MIB }).data) taken++;
      }),
      { numRuns: 25 },
    );
    expect(taken).toBeGreaterThan(5);
  });

  it('is refused at a check if it does not fit', async () => {
    const sandbox = new Sandbox({ maxThreads: 1, allowedRanges: [] });
    const bytes = await command('', `(data (i32.const 65537) "${'x'.repeat(65_536)}")`);
    await expect(sandbox.check(bytes, { maxMemory: MIB })).rejects.toThrow('out of bounds');
    await sandbox.close();
  });
});
