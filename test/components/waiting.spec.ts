import type { Program } from '#sandbox';
import { requestFor } from '../javascript/functions';
import { useUpstream } from '../javascript/upstream';
import { MIB, outputOf, programOf, useSandbox } from '../sandbox/guests';
import { eventually } from '../support/eventually';
import { BUILD_LIMIT_MS, buildGuest, missingToolchain } from '../support/examples';
import { describeUnless } from '../support/needs';

const { sandbox } = useSandbox({ allowedRanges: ['127.0.0.1/32'], maxThreads: 1 });
const upstream = useUpstream();

describeUnless(missingToolchain('rust-cases'), 'a component with short calls', () => {
  it('comes to run inline, from a clean state, and is handed over when it does more', async () => {
    const program = programOf(await buildGuest('rust-cases'), { timeoutMs: 500 });
    const textOf = async (route: string, body?: string) =>
      outputOf(await sandbox.run(program, requestFor(route, body))).toString();
    while (sandbox.inlineCounts().finished < 50) expect(await textOf('/hello')).toMatch(/Hello, call 1$/);
    expect(await textOf('/sleep', '5')).toMatch(/awake$/);
    expect(await textOf('/flood', '1000000')).toContain('x'.repeat(1_000_000));
    expect((await sandbox.run(program, requestFor('/loop'))).failure?.code).toBe('TIMEOUT');
    expect(await textOf('/hello')).toMatch(/Hello, call 1$/);
  });
});

for (const name of ['rust', 'python', 'javascript', 'spin-p2', 'spin-p3'].map((one) => `${one}-cases`)) {
  describeUnless(missingToolchain(name), name, () => {
    let program: Program;
    beforeAll(async () => {
      program = programOf(await buildGuest(name), { allowedHosts: ['127.0.0.1'], maxMemory: 128 * MIB });
    }, BUILD_LIMIT_MS);
    const textOf = async (route: string, body?: string) =>
      outputOf(await sandbox.run(program, requestFor(route, body))).toString();

    it('replays its clock, random bytes, sleeps and requests exactly, and sends nothing again', async () => {
      const urls = [30, 0, 10].map((ms) => `${upstream.url}/after?ms=${ms}`).join(' ');
      for (const [route, body] of [['/chance'], ['/sleep', '20'], ['/fetch', urls]] as [string, string?][]) {
        const live = await sandbox.run(program, requestFor(route, body, { record: true }));
        const replayed = await sandbox.run(
          program,
          requestFor(route, body, { replay: live.trace as Uint8Array }),
        );
        expect(outputOf(live).toString()).toMatch(/^200\n/);
        expect([outputOf(replayed), replayed.divergences]).toEqual([outputOf(live), []]);
      }
      expect(upstream.requests).toHaveLength(3);
    });

    it('has other random bytes for each call', async () => {
      const random = async () => (await textOf('/chance')).split(' ').at(-1);
      expect(await random()).not.toBe(await random());
    });

    it('waits without a thread', async () => {
      const held = `${upstream.url}/held`;
      const calls = Promise.all([1, 2, 3].map(() => textOf('/fetch', `${held} ${held}`)));
      await eventually(() => expect([sandbox.stats().parked, upstream.held.length]).toEqual([3, 6]));
      for (const response of upstream.held) response.end('done');
      for (const text of await calls) expect(text).toMatch(/\n\n200 done, 200 done$/);
      expect(upstream.requests).toHaveLength(6);
    });

    it('is stopped at its time-out', async () => {
      const { failure } = await sandbox.run({ ...program, timeoutMs: 200 }, requestFor('/loop'));
      expect(failure?.code).toBe('TIMEOUT');
    });
  });
}
