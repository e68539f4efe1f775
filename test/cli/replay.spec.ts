import { plugin } from '../sandbox/guests';
import { useServer } from '../sandbox/servers';
import { eventually } from '../support/eventually';
import { command, echoes, fails, INPUT, prints } from '../support/guests';
import { describeUnless } from '../support/needs';
import { missingTerminal, useCli } from './cli';

const INPUTS = ['{"n":1}', '{"n":22}', '{"n":333}'];

/** Echoes, but traps on an input of this length. */
const failsAtLength = (length: number) =>
  command(`(local.set $n (call $read))
    (if (i32.eq (local.get $n) (i32.const ${length})) (then unreachable))
    (call $write (i32.const 1) (i32.const ${INPUT}) (local.get $n))`);

describe('replay and deploy --verify', () => {
  const cli = useCli({ ANNAL_OUTBOUND_ALLOWED_RANGES: '127.0.0.1/32' });
  const outside = useServer();
  const { ok, json, run, refuses, file } = cli;
  let name: string;

  beforeAll(async () => {
    file('breaks.wasm', await failsAtLength(8));
    file('equal.wasm', await failsAtLength(99));
    file('differs.wasm', await prints('{"n":1}'));
  });
  beforeEach(async () => {
    name = await cli.api.create(await echoes(), { config: { record: true } });
    for (const input of INPUTS) await cli.api.invoke(name, input);
    await eventually(async () => expect((await cli.api.read(name)).invocation_count).toBe(3));
  });

  it('passes a version that answers as recorded', async () => {
    expect(await ok('replay', name, '--version', '1')).toBe(
      'Replayed 3 recordings: 3 same, 0 changed, 0 failed\n',
    );
    const reply = await cli.api.post(`/functions/v1/${name}/replay`, { version: 1, last: 2 });
    expect(await json('replay', name, '--version', '1', '--last', '2')).toEqual(reply.body);
  });

  it('names the input that a file fails on, and exits with 8', async () => {
    const { code, stdout } = await run(['replay', name, '--wasm', 'breaks.wasm']);
    expect([code, stdout]).toEqual([
      8,
      expect.stringMatching(
        /^failed .*\n {2}input +{"n":22}\n[^]*replayed +FUNCTION_ERROR[^]*2 same, 0 changed, 1 failed\n$/,
      ),
    ]);
    const [, id] = /^failed +(\S+)/.exec(stdout)!;
    const one = await run(['replay', name, '--wasm', 'breaks.wasm', '--invocation', id!, '--json']);
    expect([one.code, JSON.parse(one.stdout)]).toMatchObject([8, { replayed: 1, failed: 1 }]);
  });

  it('shows changed outputs, which fail only under --strict', async () => {
    expect(await ok('replay', name, '--wasm', 'differs.wasm')).toContain('  /n\n  - 333\n  + 1\n');
    expect((await run(['replay', name, '--wasm', 'differs.wasm', '--strict'])).code).toBe(8);
  });

  it('deploys only what passes', async () => {
    const deploy = (wasm: string, ...options: string[]) =>
      run(['deploy', wasm, '--name', name, '--verify', ...options]);
    expect(await deploy('breaks.wasm')).toMatchObject({
      code: 8,
      stdout: expect.stringContaining('{"n":22}'),
      stderr: expect.stringContaining('no version was added'),
    });
    const strict = await deploy('differs.wasm', '--strict', '--json');
    expect([strict.code, JSON.parse(strict.stdout)]).toMatchObject([
      8,
      { code: 'REPLAY_REGRESSION', changed: 2 },
    ]);
    expect((await deploy('equal.wasm', '2', '--strict')).stdout).toMatch(
      /^Verified against 2 recordings: 2 same, 0 changed.\nDeployed \S+ v2 /,
    );
    expect(await ok('history', name)).toContain('2 same, 0 changed');
  });

  async function recordOne(wasm: Buffer, input: string) {
    const recorded = await cli.api.create(wasm, { config: { record: true, allowed_hosts: [outside.host] } });
    await cli.api.invoke(recorded, input);
    await eventually(async () => expect((await cli.api.read(recorded)).invocation_count).toBe(1));
    return recorded;
  }

  it('shows requests that differ, which count only under --effects', async () => {
    const posts = async (id: string) =>
      Buffer.from(
        await plugin(`(drop (call $http_request (call $input_offset) (call $block '{"id":${id}}')))`),
      );
    const job = await recordOne(
      await posts('9007199254740993'),
      JSON.stringify({ url: outside.url, method: 'POST' }),
    );
    file('other.wasm', await posts('9007199254740992'));
    file('silent.wasm', Buffer.from(await plugin('')));
    const notice =
      '1 call gave the same answer but made different requests. With --effects, that counts as changed.';
    const diff = 'was sent with another body\n    /id\n    - 9007199254740993\n    + 9007199254740992\n';

    expect(await ok('replay', job, '--wasm', 'other.wasm', '--strict')).toContain(`${diff}\n${notice}`);
    expect(await run(['replay', job, '--wasm', 'silent.wasm', '--strict', '--effects'])).toMatchObject({
      code: 8,
      stdout: expect.stringContaining('is no longer made\n    recorded  {"id":9007199254740993}'),
    });
    const deploy = ['deploy', 'other.wasm', '--name', job, '--verify', '--strict'];
    expect(await run([...deploy, '--effects'])).toMatchObject({
      code: 8,
      stdout: expect.stringContaining(diff),
    });
    expect(await ok(...deploy)).toContain(notice);
  });

  it('names --allow-fixed when a mended binary is refused', async () => {
    const broken = await recordOne(await fails('outage'), 'x');
    const replay = ['replay', broken, '--wasm', 'equal.wasm', '--strict'];
    expect(await run(replay)).toMatchObject({ code: 8, stdout: expect.stringContaining('--allow-fixed') });
    expect(await ok(...replay, '--allow-fixed')).toContain('0 same, 1 changed (1 fixed), 0 failed');
    const deploy = ['deploy', 'equal.wasm', '--name', broken, '--verify', '--strict'];
    expect(await run(deploy)).toMatchObject({ code: 8, stderr: expect.stringContaining('--allow-fixed') });
    expect(await ok(...deploy, '--allow-fixed')).toContain('0 same, 1 changed (1 fixed).');
  });

  it('says what is missing', async () => {
    await refuses(['replay', name], 2, 'either --version N');
    await refuses(['replay', name, '--version', '1', '--wasm', 'equal.wasm'], 2, 'either --version N');
    const unrecorded = await cli.api.create(await echoes());
    await refuses(['replay', unrecorded, '--version', '1'], 6, `annal update ${unrecorded} --record`);
    expect(await ok('--version')).toMatch(/^\d+\.\d+\.\d+/);
  });

  describeUnless(missingTerminal(), 'on a terminal', () => {
    it('draws a progress bar', async () => {
      expect((await cli.shell(`annal replay ${name} --version 1`, 100)).stdout).toMatch(
        /Replaying [█░]+ \d\/3[^]*3 same/,
      );
    });
  });
});
