import type { Command } from 'commander';
import { eventually } from '../support/eventually';
import { prints } from '../support/guests';
import { useCli } from './cli';

describe('options that people expect', () => {
  const cli = useCli();
  const { ok, run, json, refuses } = cli;

  it('has --json on every command', () => {
    const { createProgram } = jest.requireActual<{ createProgram(): Command }>(
      '../../dist/apps/cli/src/program.js',
    );
    const leaves = (command: Command): Command[] =>
      command.commands.length > 0 ? command.commands.flatMap(leaves) : [command];
    const without = leaves(createProgram()).filter(
      ({ options }) => !options.some(({ long }) => long === '--json'),
    );
    expect(without.map((command) => command.name())).toEqual([]);
  });

  it('prints JSON where the API has no reply', async () => {
    const name = await cli.api.create(await prints('x'));
    expect(await json('download', name)).toEqual({ file: `${name}.wasm`, bytes: (await prints('x')).length });
    expect(await json('token', '--role', 'viewer')).toMatchObject({
      role: 'viewer',
      token: expect.stringMatching(/^ey/),
    });
    expect((await json('open')).url).toContain(`${cli.api.url}/#token=ey`);
    expect(await json('init', 'fresh')).toMatchObject({
      name: 'fresh',
      files: expect.arrayContaining(['README.md']),
    });
  });

  it('shows logs since a time, and counts calls in a day', async () => {
    const name = await cli.api.create(await prints('x'));
    const callsReach = (total: number) =>
      eventually(async () => expect((await cli.api.read(name)).invocation_count).toBe(total));
    for (let call = 0; call < 21; call++) await cli.api.invoke(name);
    await callsReach(21);
    const between = new Date().toISOString();
    await cli.api.invoke(name);
    await callsReach(22);
    const shown = async (since: string) =>
      (await ok('logs', name, '--since', since)).match(/ success /g)?.length;
    expect([await shown('1h'), await shown(between)]).toEqual([22, 1]);
    expect((await run(['logs', name, '-n', '1'])).stderr).toContain('This is the last invocation.');
    await refuses(['logs', name, '--since', 'yesterday'], 2, 'a duration such as 1h');
    expect(await ok('stats', name, '--window', '1d')).toMatch(new RegExp(`^LAST 24h .*\n${name} +22 `));
  });

  it('pipes an export into an import, and leaves no file behind', async () => {
    await cli.api.create(await prints('x'));
    const { code, stdout, stderr } = await cli.shell(
      'mkdir tmp; export TMPDIR=$PWD/tmp; annal export - | ANNAL_DATA_DIR=copy annal import - --json && ' +
        'test ! -e ./- && rmdir tmp',
    );
    expect([code, stderr]).toEqual([0, expect.stringMatching(/^Exported \d+ events.* to standard output\./)]);
    expect(JSON.parse(stdout).events).toBe(parseInt(stderr.slice('Exported '.length)));
    expect(await run(['import', '-'], { ANNAL_DATA_DIR: 'other' }, 'text')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('standard input is damaged'),
    });
    expect((await cli.shell('annal export - | true')).code).toBe(1);
  });

  it('serves on the port that it is given, whatever ANNAL_PORT says', async () => {
    const serve = 'annal serve --port 0 --data-dir second --json';
    const { stdout } = await cli.shell(
      `export ANNAL_PORT=none ANNAL_LOG_LEVEL=silent; set -m; ${serve} & ` +
        'until [ -s second/address ]; do kill -0 $! || exit; sleep 0.1; done; kill -- -$!; wait; cat second/address',
    );
    const [announced = '', written] = stdout.split('\n');
    expect(JSON.parse(announced)).toEqual({ url: written });
  });
});
