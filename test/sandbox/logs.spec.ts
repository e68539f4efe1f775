import fc from 'fast-check';
import { MAX_LOG_BYTES } from '#sandbox';
import { LogBuffer, STDERR, STDOUT } from '../../libs/sandbox/guest/log-buffer';
import { Masker } from '../../libs/sandbox/domain/masking';
import { command, plugin, SPIN, useSandbox } from './guests';

const { run } = useSandbox();
const SECRET = 'zz-marker-91';
const secrets = [SECRET];
const say = (text: string) => `(call $write (i32.const 2) '${text}')`;
const dots = (count: number) =>
  `(memory.fill (i32.const 4096) (i32.const 46) (i32.const ${count})) (call $write (i32.const 2) (i32.const 4096) (i32.const ${count}))`;

describe('secrets', () => {
  it.each([
    ['two writes', say('a zz-mar') + say('ker-91 b'), ['a *** b']],
    ['two lines', say('a zz-mar\r\nker-91 b'), ['a ***', '*** b']],
    [
      'two log calls',
      `(call $log_info (call $block 'zz-mar')) (call $log_warn (call $block 'ker-91'))`,
      ['***', '***'],
    ],
    [
      'writes around a log call',
      `${say('zz-mar')} (call $log_info (call $block 'x')) ${say('ker-91')}`,
      ['***', 'x'],
    ],
  ])('are masked when split over %s', async (_name, code, messages) => {
    const { logs } = await run(plugin(code), { secrets });
    expect(logs.map(({ message }) => message)).toEqual(messages);
  });

  it('are masked when they span lines, or are quoted as JSON', async () => {
    const { logs } = await run(command(say('one\n"two" and one\\n\\"two\\"')), { secrets: ['one\n"two"'] });
    expect(logs.map(({ message }) => message)).toEqual(['***', '*** and ***']);
  });

  it('are masked in failure messages', async () => {
    const { failure } = await run(plugin(`${say(SECRET)} (call $error_set (call $block 'bad ${SECRET}'))`), {
      secrets,
    });
    expect(failure?.message).toBe('The function reported an error: bad *** Its stderr ends: ***');
  });

  it('are masked where the log limit cuts them', async () => {
    const { logs } = await run(command(dots(MAX_LOG_BYTES - 9) + say(SECRET)), { secrets });
    expect(logs.map(({ message }) => message.slice(-20))).toEqual([
      `${'.'.repeat(17)}***`,
      '[logs cut at 64 KiB]',
    ]);
  });

  it('are masked where the end of stderr begins', async () => {
    const { failure } = await run(command(`${say(SECRET)} ${dots(2040)} unreachable`), { secrets });
    expect(failure?.message).toContain('ends: ...***...');
  });

  it('are masked where a time-out interrupts them', async () => {
    const { logs } = await run(command(say('key zz-marker') + SPIN), { secrets, timeoutMs: 500 });
    expect(logs).toEqual([{ level: 'info', message: 'key ***' }]);
  });

  it('never show, however they are split and wherever the logs end', () => {
    const secret = 'QWÉRTYUIOP';
    const bytes = Buffer.from(secret);
    const cuts = fc.uniqueArray(fc.nat(bytes.length));
    const padding = fc.oneof(fc.nat(20), fc.integer({ min: MAX_LOG_BYTES - 20, max: MAX_LOG_BYTES }));
    const property = fc.property(
      cuts,
      padding,
      fc.integer({ min: 2030, max: 2050 }),
      (places, before, after) => {
        const logBuffer = new LogBuffer();
        logBuffer.write(STDERR, Buffer.alloc(before, '.'));
        const ends = [...places.sort((a, b) => a - b), bytes.length];
        ends.forEach((end, index) => {
          logBuffer.write(STDERR, bytes.subarray(ends[index - 1] ?? 0, end));
          logBuffer.write(STDOUT, Buffer.from('-'));
        });
        logBuffer.write(STDERR, Buffer.alloc(after, '.'));
        const masker = new Masker([secret]);
        const shown = [
          ...logBuffer.lines(masker, false).map(({ message }) => message),
          logBuffer.stderrTail(masker),
        ];
        expect(shown.join('')).not.toMatch(/[QWÉRTYUIOP\ufffd]/);
      },
    );
    fc.assert(property);
  });
});

it('keeps the end of stderr after the logs are full', async () => {
  const { failure, logs } = await run(command(`${dots(100_000)} ${say('panic: boom')} unreachable`));
  expect(failure?.message).toMatch(/panic: boom$/);
  expect(logs[0]?.message).toHaveLength(MAX_LOG_BYTES);
});
