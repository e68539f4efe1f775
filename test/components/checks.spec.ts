import fc from 'fast-check';
import { InvalidModuleError } from '#sandbox';
import { missingTool, parseComponents, smallComponent } from '../../scripts/component-tools.cjs';
import { requestFor } from '../javascript/functions';
import { callOf, MIB, outputOf, programOf, useSandbox } from '../sandbox/guests';
import { describeUnless } from '../support/needs';

const { sandbox } = useSandbox({ maxThreads: 1 });
const SETTINGS = { maxMemory: 16 * MIB };
const [COMMAND, ASYNC, HANDLER] = ['command', 'async-command', 'handler'].map(smallComponent) as [
  string,
  string,
  string,
];

function edited(text: string, from: string, to: string) {
  if (!text.includes(from)) throw new Error(`The component has no ${from}`);
  return text.replace(from, () => to);
}
const adding = (definitions: string) =>
  edited(COMMAND, '(func $run (result', `${definitions} (func $run (result`);
const running = (code: string) =>
  edited(COMMAND, '(i32.const 256) (i32.const 2)', `${code} (i32.const 256) (i32.const 2)`);
const doubling = Array.from({ length: 40 }, (_, n) => `(type $t${n + 1} (tuple $t${n} $t${n}))`).join('');

/** The cause, and a component that a deploy refuses for it. */
const REFUSED: [string, string][] = [
  [
    'imports "acme:mail/send@1.0.0", which',
    adding('(import "acme:mail/send@1.0.0" (instance (export "go" (func))))'),
  ],
  ['imports "log", which', adding('(import "log" (func))')],
  ['Build it for wasi:random/random@0.2 or', edited(COMMAND, 'random/random@0.2.0', 'random/random@0.4.0')],
  ['"wasi:random/random@0.2.0#get-luck", which', COMMAND.replaceAll('get-random-bytes', 'get-luck')],
  ['#get-random-bytes" with another type', edited(COMMAND, '(result (list u8))))', '(result (list u16))))')],
  [
    '#get-stdin" with another type',
    edited(COMMAND, '(func (result (own $in)))', '(func (result (own $out)))'),
  ],
  [
    '"host.drop" with the wrong type',
    edited(COMMAND, '(func $drop (param i32))', '(func $drop (param i64))'),
  ],
  ['exports "wasi:cli/walk@0.2.0". It must', edited(COMMAND, 'cli/run@', 'cli/walk@')],
  ['composed', adding('(component $inner (core module)) (instance (instantiate $inner))')],
  ['several memories', adding('(core module $more (memory 1)) (core instance (instantiate $more))')],
  ['two instances', adding('(core instance (instantiate $libc))')],
  ['not UTF-8', edited(COMMAND, '"get-stdin")', '"get-stdin") string-encoding=utf16')],
  ['a type in it is too large', adding(`(type $t0 (list u8)) ${doubling}`)],
  ['nested too deeply', adding(`(type ${'(instance (type '.repeat(12)}u8${'))'.repeat(12)})`)],
  ['initial memory', edited(COMMAND, '(export "memory") 1', '(export "memory") 300')],
  ['shared memory', edited(COMMAND, '(export "memory") 1', '(export "memory") 1 1 shared')],
  ['function 99, which does not exist', running('(call 99)')],
];

/** The cause, and a component whose call fails for it. */
const FAILING: [string, string][] = [
  ['7 is not the handle of', running('(call $drop (i32.const 7))')],
  ['is not the handle of a output-stream', running('(call $drop (call $stdin))')],
  [
    'outside its memory',
    running('(call $write (call $stdout) (i32.const 65535) (i32.const 2) (i32.const 0))'),
  ],
  ['not a multiple of 4', running('(call $random (i64.const 1) (i32.const 2))')],
  ['no room', running('(call $random (i64.const -1) (i32.const 0))')],
  [
    'no way to allocate',
    edited(
      COMMAND,
      '"get-random-bytes") (memory $memory) (realloc $realloc)',
      '"get-random-bytes") (memory $memory)',
    ),
  ],
  ['returned code 1', edited(COMMAND, '(throw $skip (i32.const 0))', '(throw $skip (i32.const 1))')],
  ['has no case 2', edited(COMMAND, '(throw $skip (i32.const 0))', '(throw $skip (i32.const 2))')],
  [
    'while the host was calling it',
    edited(
      edited(
        COMMAND,
        '      (global.get $next)\n',
        '(drop (call_indirect (result i32) (i32.const 0))) (global.get $next)',
      ),
      '(tag $skip',
      '(elem (i32.const 0) $stdin) (tag $skip',
    ),
  ],
  ['can never happen', edited(ASYNC, '(i32.shl (local.get $set)', '(i32.shl (call $set)')],
  ['without a result', edited(ASYNC, '(call $return (i32.load8_u (i32.const 8)))', '')],
  ['returned twice', edited(ASYNC, '(call $forget (local.get 1))', '(call $return (i32.const 0))')],
  [
    'not the right end',
    edited(ASYNC, '(call $close (local.get $writer))', '(call $close (i32.load (i32.const 0)))'),
  ],
  ['a string is not UTF-8', edited(HANDLER, '"x-path")', '"x-pat\\ff")')],
  ['without giving a response', edited(HANDLER, '(call $path (local', '(return) (call $path (local')],
];

describeUnless(missingTool('jco'), 'components written by hand', () => {
  const binaries = new Map<string, Buffer>();
  beforeAll(() => {
    const texts = [COMMAND, ASYNC, HANDLER, ...[...REFUSED, ...FAILING].map(([, text]) => text)];
    parseComponents(texts).forEach((binary, index) => binaries.set(texts[index]!, binary));
  });

  it('run as commands of 0.2 and 0.3, and as a handler', async () => {
    const [command, asyncCommand, handler] = [COMMAND, ASYNC, HANDLER].map((text) =>
      programOf(binaries.get(text)!),
    );
    for (const input of ['first', 'second', 'third']) {
      expect(outputOf(await sandbox.run(command!, callOf(input))).toString('latin1', 0, 7)).toBe(
        `ab${input}`.slice(0, 7),
      );
      expect(outputOf(await sandbox.run(asyncCommand!, callOf(input))).toString()).toBe(input);
    }
    expect(outputOf(await sandbox.run(handler!, requestFor('/a?b'))).toString()).toBe('200\nx-path:/a?b\n\n');
    expect([await sandbox.speaksHttp(command!), await sandbox.speaksHttp(handler!)]).toEqual([false, true]);
  });

  it.each(REFUSED)('are refused with the cause: %s', async (cause, text) => {
    await expect(sandbox.check(binaries.get(text)!, SETTINGS)).rejects.toThrow(cause);
  });

  it.each(FAILING)('fail with the cause: %s', async (cause, text) => {
    const { failure } = await sandbox.run(programOf(binaries.get(text)!), requestFor('/', 'input'));
    expect(failure?.message).toContain(cause);
  });

  it('are refused or run within their limits, whichever bytes are changed', async () => {
    const edits = fc.array(fc.tuple(fc.noBias(fc.nat(1e6)), fc.nat(255)), { minLength: 1, maxLength: 2 });
    const seen = new Set<string>();
    const holds = fc.asyncProperty(fc.constantFrom(COMMAND, ASYNC, HANDLER), edits, async (text, changes) => {
      const bytes = Buffer.from(binaries.get(text)!);
      for (const [at, value] of changes) bytes[at % bytes.length] = value;
      const refusal = await sandbox.check(bytes, SETTINGS).catch((error: Error) => error);
      seen.add(refusal ? 'refused' : 'ran');
      if (refusal) {
        expect(refusal).toBeInstanceOf(InvalidModuleError);
        // Anything else that "cannot be loaded" is an error that the parser did not mean to throw.
        return expect(refusal.message).not.toMatch(/cannot be loaded: (?!.*(segment|table))/);
      }
      const { failure, memoryPeak } = await sandbox.run(
        programOf(bytes, { timeoutMs: 500 }),
        requestFor('/', 'input'),
      );
      expect(failure?.message ?? '').not.toContain('The host failed');
      expect(memoryPeak).toBeLessThanOrEqual(SETTINGS.maxMemory);
    });
    await fc.assert(holds, { numRuns: 1500 });
    expect(seen).toEqual(new Set(['refused', 'ran']));
  });
});
