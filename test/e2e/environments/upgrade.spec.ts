import { execFile, spawnSync } from 'node:child_process';
import path from 'node:path';
import { promisify } from 'node:util';
import { describeOnPair, Server, useSite } from '../../support/annal';
import { AnnalProcess } from '../../support/annal-process';
import { bodyOf, expectError } from '../../support/api';
import { eventually } from '../../support/eventually';
import { logsInput, prints } from '../../support/guests';
import { describeUnless } from '../../support/needs';
import {
  appendEvents,
  createEntity,
  deliveriesOf,
  enqueue,
  inputsOf,
  onTable,
  reaches,
} from '../triggers/support';

const ROOT = path.join(__dirname, '../../..');
const RELEASE = 'a106638';

const missingRelease = () =>
  spawnSync('git', ['cat-file', '-e', RELEASE], { cwd: ROOT }).status === 0
    ? undefined
    : `this clone lacks the commit ${RELEASE}`;

describeOnPair(`a process of ${RELEASE} on the same stores`, () =>
  describeUnless(missingRelease(), 'as in a rolling upgrade', () => {
    const held = useSite();
    const processes: AnnalProcess[] = [];
    let bin: string;
    const spawnOld = (args: string[], variables = {}) => {
      const started = new AnnalProcess(
        args,
        { ...held.site.env, ...variables },
        { cwd: held.site.folder, bin },
      );
      processes.push(started);
      return started;
    };

    beforeAll(async () => {
      const build =
        "import('./bench/support/baseline.mjs').then((module) => module.baselineBin()).then(console.log)";
      bin = (await promisify(execFile)(process.execPath, ['-e', build], { cwd: ROOT })).stdout.trim();
    }, 300_000);
    afterEach(() => Promise.all(processes.map((started) => started.kill())));

    it("keeps default working, and never runs, shows or loses another environment's things", async () => {
      const started = spawnOld(['serve']);
      const old = new Server(await started.address(), started);
      await eventually(async () => bodyOf(await old.get('/readyz')));
      const wasm = await logsInput();
      const listeners = {
        events: { Event: { type: 'user.made' } },
        rows: onTable('order'),
        deploys: { Event: { type: 'FunctionCreated' } },
      };
      await old.create(await prints('default'), { name: 'hello' });
      for (const [name, trigger] of Object.entries(listeners)) await old.create(wasm, { name, trigger });
      const earlier = await createEntity(old, 'earlier');

      // With no newer worker yet, only the old one could run anything.
      const gateway = await held.site.start('gateway');
      expect(await gateway.read('hello')).toMatchObject({
        ...(await old.read('hello')),
        environment_id: 'default',
      });
      expect(bodyOf(await gateway.in('default').get(`/api/entities/${earlier.id}`))).toMatchObject(earlier);
      const staging = await gateway.createEnvironment('staging');
      await staging.create(await prints('staging'), { name: 'hello', description: 'staging' });
      await staging.create(wasm, { name: 'staging-events', trigger: listeners.events });
      await appendEvents(staging, 'orders', 'made', 'staging');
      const entity = await createEntity(staging, 'order', 'staging');
      const waiting = await enqueue(staging, 'hello', 'x'.repeat(20_000));
      expect((await staging.invoke('hello')).text).toBe('staging');

      // Once it has run what came later, the old worker has passed all of that.
      await appendEvents(gateway, 'orders', 'made', 'default');
      expect(await inputsOf(old, 'events', 1)).toMatchObject([{ data: 'default' }]);
      await reaches(old, await enqueue(gateway, 'hello'), { state: 'succeeded' });
      for (const name of ['rows', 'deploys']) expect(await deliveriesOf(old, name)).toEqual([]);
      await reaches(staging, waiting, { state: 'pending', attempts: 0 });
      expect((await old.invoke('hello')).text).toBe('default');
      for (const route of [
        '/functions/v1',
        '/functions/v1/hello/history',
        '/api/entities',
        '/audit/v1',
        '/events/v1',
        '/deliveries/v1',
        '/streams/v1/orders',
        '/metrics',
      ]) {
        const { status, text } = await old.get(route);
        expect([route, status, text.includes('staging'), text.includes(waiting)]).toEqual([
          route,
          200,
          false,
          false,
        ]);
      }
      expectError(await old.get(`/api/entities/${entity.id}`), 404, 'ENTITY_NOT_FOUND');
      expectError(await old.get(`/deliveries/v1/${waiting}`), 404, 'DELIVERY_NOT_FOUND');
      expectError(await old.invoke('staging-events'), 404, 'FUNCTION_NOT_FOUND');
      expectError(await old.in('staging').invoke('hello'), 404, 'NOT_FOUND');
      expect(
        await spawnOld(['invoke', 'hello', '--data', '{}'], { ANNAL_URL: gateway.url }).result(),
      ).toMatchObject({ code: 0, stdout: 'default' });

      await held.site.start('worker');
      await reaches(staging, waiting, { state: 'succeeded' });
      expect(await inputsOf(staging, 'staging-events', 1)).toMatchObject([{ data: 'staging' }]);

      expect(await held.site.run(['export', 'all.tar.gz'])).toMatchObject({ code: 0 });
      expect(await spawnOld(['import', 'all.tar.gz']).result()).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(/format version 3.*Upgrade Annal/),
      });
    });
  }),
);
