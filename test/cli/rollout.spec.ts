import { eventually } from '../support/eventually';
import { fails, prints } from '../support/guests';
import { cells, useCli } from './cli';

describe('the CLI with rollouts', () => {
  const cli = useCli();

  /** Runs a command while the function is being called. */
  async function underLoad(name: string, args: string[]) {
    let isDone = false;
    const result = cli.run(args).finally(() => (isDone = true));
    await eventually(async () => {
      await cli.api.invoke(name);
      expect(isDone).toBe(true);
    });
    return result;
  }

  it('waits, and exits with 8 after a rollback and with 0 after a finish', async () => {
    const name = await cli.api.create(await prints('old'));
    const deploy = (file: string) => ['deploy', file, '--name', name, '--canary', '50', '--wait'];
    expect(await underLoad(name, deploy(cli.file('bad.wasm', await fails('no'))))).toMatchObject({
      code: 8,
      stderr: expect.stringMatching(
        /v2 was rolled back to v1 by annal:rollout: .*v2 failed \d+ of \d+ calls/,
      ),
    });
    const good = [
      ...deploy(cli.file('good.wasm', await prints('new'))),
      '--watch',
      '0.1s',
      '--min-calls',
      '1',
    ];
    expect(await underLoad(name, good)).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('Finished the rollout of v4, as v5'),
    });
    expect(await cli.ok('rollback', name)).toContain('to v3');
  });

  it('promotes to a share, and shows, steers and ends the rollout', async () => {
    const staging = await cli.api.createEnvironment();
    const name = await cli.api.create(await prints('old'));
    await staging.create(await prints('new'), { name });
    await cli.refuses(['promote', name, '--from', staging.id, '--wait'], 2, '--wait needs --canary');
    expect(await cli.ok('promote', name, '--from', staging.id, '--canary', '10%')).toContain(
      'v2 gets 10% of calls',
    );
    await cli.refuses(['update', name, '--timeout', '3'], 6, `rollout ${name}`);
    await cli.ok('rollout', name, '--percent', '25');
    expect(
      cells(await cli.ok('rollout', name))
        .slice(1, 3)
        .map((row) => row.slice(0, 5)),
    ).toEqual([
      ['v2', 'new', '25%', '0', '0'],
      ['v1', 'baseline', '75%', '0', '0'],
    ]);
    await cli.ok('rollout', name, '--roll-back');
    expect((await cli.api.read(name)).rollout).toBeNull();
    expect(await cli.ok('rollback', name)).toContain('to v1');
  });

  it('says that nobody is judging when no worker runs, and exits with 6', async () => {
    await cli.api.process.stop();
    const api = await cli.site.start('gateway');
    const name = await api.create(await prints('old'));
    const args = [
      'update',
      name,
      '--timeout',
      '3',
      '--canary',
      '10',
      '--watch',
      '1s',
      '--wait',
      '--url',
      api.url,
    ];
    expect(await cli.run(args)).toMatchObject({
      code: 6,
      stderr: expect.stringMatching(/Nobody is judging[^]*undecided after twice its watch/),
    });
  });
});
