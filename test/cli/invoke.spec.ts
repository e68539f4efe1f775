import { eventually } from '../support/eventually';
import {
  command,
  ECHO,
  echoes,
  environmentIn,
  fails,
  INPUT,
  logsInput,
  prints,
  printsEnvironment,
} from '../support/guests';
import { cells, useCli, utf16 } from './cli';

describe('calling functions and reading their logs', () => {
  const cli = useCli();
  const { ok, json, run, refuses, file } = cli;
  const recorded = (name: string, count: number) =>
    eventually(async () => expect((await cli.api.read(name)).invocation_count).toBe(count));

  it('passes bytes both ways unchanged, from a file or a pipe', async () => {
    const name = await cli.api.create(await echoes());
    const bytes = Buffer.from(Array.from({ length: 1_000_000 }, (_, index) => index % 256));
    expect((await run(['invoke', name, '--data', `@${file('in.bin', bytes)}`])).bytes.equals(bytes)).toBe(
      true,
    );
    expect((await run(['invoke', name], {}, bytes)).bytes.equals(bytes)).toBe(true);
    expect((await run(['invoke', name, '-d', '-'], {}, 'é\u001b[2J')).stdout).toBe('é\u001b[2J');
    await refuses(
      ['invoke', name, '-d', `@${file('big.bin', Buffer.alloc(7 * 2 ** 20))}`],
      2,
      'at most 6 MiB',
    );
  });

  it('sends a UTF-16 JSON file as UTF-8 unless told not to, and refuses one in a code page', async () => {
    const name = await cli.api.create(await echoes());
    const saved = utf16('{"id": 12345678901234567890, "name": "é"}');
    file('in.json', saved);
    expect(await ok('invoke', name, '-d', '@in.json')).toBe('{"id": 12345678901234567890, "name": "é"}');
    expect((await run(['invoke', name, '-d', '@in.json', '--binary'])).bytes).toEqual(saved);
    file('legacy.json', Buffer.from('{"name": "Zoë"}', 'latin1'));
    await refuses(['invoke', name, '-d', '@legacy.json'], 2, 'legacy.json: is not UTF-8');
  });

  it('runs a tick now, and says how it went', async () => {
    const name = await cli.api.create(await echoes(), { trigger: { Schedule: { cron: '@yearly' } } });
    const { code, stdout, stderr } = await run(['invoke', name, '--scheduled']);
    expect([code, JSON.parse(stdout).cron]).toEqual([0, '@yearly']);
    expect(stderr).toContain(`Ran a tick of ${name} v1.`);
    await refuses(['invoke', await cli.api.create(await fails('no rows')), '--scheduled'], 7, 'no rows');
    await refuses(['invoke', name, '--scheduled', '--async'], 2, 'cannot be used with');
  });

  it('sets, shows and removes public access, CORS and a rate limit', async () => {
    const name = await cli.api.create(await echoes());
    const options = '--public --cors https://a.test,https://b.test --cors https://c.test --rate-limit 0.01';
    expect((await json('update', name, ...options.split(' '))).config).toMatchObject({
      public: true,
      cors: { origins: ['https://a.test', 'https://b.test', 'https://c.test'] },
      rate_limit: 0.01,
    });
    expect(await ok('get', name)).toMatch(/URL.*invoke.*Public.*yes.*c\.test.*0\.01 a second/s);
    await cli.api.invoke(name);
    await refuses(['invoke', name, '-d', ''], 3, 'config.rate_limit');
    expect((await run(['update', name, '--no-public', '--no-cors', '--no-rate-limit'])).stderr).toBe('');
    expect((await cli.api.read(`${name}/diff?from=1&to=3`)).changes).toEqual([]);
  });

  it('warns of an input file that is empty', async () => {
    const name = await cli.api.create(await logsInput());
    expect(await cli.run(['invoke', name, '-d', `@${cli.file('export.json', '')}`])).toMatchObject({
      code: 0,
      stderr: 'warning: export.json is empty, so the input is too.\n',
    });
  });

  it('sends a method, a path and headers', async () => {
    const name = await cli.api.create(await printsEnvironment('Content-Type: text/plain\n\n\0'), {
      config: { io: 'cgi' },
    });
    const { stdout, stderr } = await run([
      'invoke',
      name,
      '-i',
      '-X',
      'put',
      '--path',
      'items?q=a b',
      '-H',
      'X-Trace: 7',
      '-d',
      '{}',
    ]);
    expect(environmentIn(stdout)).toMatchObject({
      REQUEST_METHOD: 'PUT',
      PATH_INFO: '/items',
      QUERY_STRING: 'q=a%20b',
      HTTP_X_TRACE: '7',
      CONTENT_TYPE: 'application/json',
    });
    expect(stderr).toContain('x-function-version: 1\n');
    await refuses(['invoke', name, '-H', 'X-Trace: 7\r\nX-Other: 8'], 2, '"Name: value"');
  });

  it("prints a function's own error page, and exits with 7", async () => {
    const name = await cli.api.create(await prints('Status: 404\nContent-Type: text/plain\n\nno such item'), {
      config: { io: 'cgi' },
    });
    expect(await run(['invoke', name])).toMatchObject({
      code: 7,
      stdout: 'no such item',
      stderr: expect.stringContaining('status 404'),
    });
  });

  it('names the command that shows the logs of a failure', async () => {
    const name = await cli.api.create(await fails('disk is full'));
    const { code, stdout, stderr } = await run(['invoke', name]);
    expect([code, stdout]).toEqual([7, '']);
    const suggested = /Its logs: annal (.*)/.exec(stderr)![1]!.split(' ');
    expect(await ok(...suggested)).toMatch(/ v1 error .*\n {2}\w+ +disk is full\n/);
    expect(await ok('invocations', name, suggested[2]!)).toMatch(/^Status +error$[^]*disk is full/m);
  });

  it('lists invocations newest first, logs oldest first, and figures by version', async () => {
    const name = await cli.api.create(await logsInput());
    for (const input of ['first', 'second', 'third']) await cli.api.invoke(name, input);
    await cli.api.register(name, { wasm: await fails('broken') });
    await cli.api.invoke(name);
    await recorded(name, 4);
    expect(
      (await ok('logs', name, '-n', '2', '--status', 'success')).match(/first|second|third|broken/g),
    ).toEqual(['second', 'third']);
    expect(cells(await ok('invocations', name)).map((row) => row[4])).toEqual([
      'STATUS',
      'error',
      'success',
      'success',
      'success',
    ]);
    expect(await json('invocations', name)).toEqual(await cli.api.read(`${name}/invocations`));
    expect(cells(await ok('stats', name)).map((row) => row.slice(0, 3))).toEqual([
      ['LAST 1h', 'CALLS', 'ERRORS'],
      [name, '4', '1'],
      ['v2', '1', '1'],
      ['v1', '3', '0'],
    ]);
    expect(await ok('stats', '--window', '24h')).toMatch(new RegExp(`^${name} +4 +1 `, 'm'));
  });

  it('follows logs: each invocation once, also one that ends after later ones', async () => {
    const slowOnFour = `(local.set $n (call $read))
      (if (i32.eq (local.get $n) (i32.const 4)) (then (call $sleep (i32.const 2500))))
      (call $write (i32.const 2) (i32.const ${INPUT}) (local.get $n))`;
    const name = await cli.api.create(await command(slowOnFour));
    for (const input of ['older', 'old']) await cli.api.invoke(name, input);
    await recorded(name, 2);
    const follower = cli.site.spawn(['logs', name, '--follow', '-n', '1', '--json']);
    const messages = () =>
      follower.stdout
        .trimEnd()
        .split('\n')
        .map((line) => JSON.parse(line).logs[0].message);
    await eventually(() => expect(messages()).toEqual(['old']));
    const slow = cli.api.invoke(name, 'slow');
    await cli.api.invoke(name, 'quick');
    await slow;
    await eventually(() => expect(messages().sort()).toEqual(['old', 'quick', 'slow']));
    await follower.stop();
  });

  it('follows a burst that fills several pages', async () => {
    const name = await cli.api.create(await logsInput());
    await cli.api.invoke(name, 'first');
    await recorded(name, 1);
    const follower = cli.site.spawn(['logs', name, '--follow']);
    const numbers = () => (follower.stdout.match(/(?<=call )\d+$/gm) ?? []).map(Number);
    await eventually(() => expect(follower.stdout).toContain('first'));
    const sent = Array.from({ length: 450 }, (_, number) => number);
    for (const number of sent) await cli.api.invoke(name, `call ${number}`);
    await eventually(() => expect(numbers()).toEqual(sent));
    await follower.stop();
  });

  it('ends quietly when its reader leaves', async () => {
    const name = await cli.api.create(await command(ECHO));
    file('long.txt', 'line\n'.repeat(500_000));
    expect(await cli.shell(`annal invoke ${name} -d @long.txt | head -1`)).toEqual({
      code: 0,
      stdout: 'line\n',
      stderr: '',
    });
  });
});
