import { readdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import fc from 'fast-check';
import { verifyInstallation } from '#host/maintenance';
import { PROJECTIONS } from '#host/service';
import { identityOfLog } from '#platform/installation';
import { Settings } from '#platform/settings';
import { Generations } from '#storage/read-model';
import { countCreated, deliveriesTable } from '#features/deliveries';
import { LogCheck } from '../../libs/host/maintenance/verify/log-check';
import { Problems } from '../../libs/host/maintenance/verify/problems';
import { Scratch } from '../../libs/host/maintenance/verify/scratch';
import { storedEventOf } from '../../libs/storage/event-log/stored-event';
import { useServer } from '../support/annal';
import { bodyOf } from '../support/api';
import { prints } from '../support/guests';
import { addFinishedDeliveries } from './finished-deliveries';

const scratchFolders = () => readdirSync(tmpdir()).filter((name) => name.startsWith('annal-verify-'));

describe('work on many deliveries', () => {
  const on = useServer();
  const NOW = Date.now();
  const withGeneration = <T>(use: (generation: Awaited<ReturnType<Generations['open']>>) => Promise<T>) =>
    on.site.withStores(async ({ log, readRows }) =>
      use(await new Generations(readRows, PROJECTIONS, String(await identityOfLog(log))).open()),
    );

  beforeAll(async () => {
    const target = await on.api.read(await on.api.create(await prints('ok')));
    for (const [count, ageMs] of [
      [300, 0],
      [7, 1],
      [40, 86_400_000],
    ])
      await addFinishedDeliveries(on.site, { ...target, created_version: 1 }, count, NOW - ageMs);
    bodyOf(await on.api.get('/deliveries/v1'));
  });

  it('counts them exactly in steps of any size', async () => {
    await withGeneration(async (rows) => {
      for (const step of [1, 7, 300, 347, 1000])
        expect(await countCreated(rows, 'succeeded', [0, 2 * NOW], step)).toBe(347);
    });
  });

  it('verifies alike with its notes in memory and on disk, and leaves no file', async () => {
    const lost = await withGeneration(async (rows) => {
      const [{ id }] = await rows.find(deliveriesTable, { limit: 1 });
      await rows.remove(deliveriesTable, { key: id });
      return id;
    });
    const before = scratchFolders();
    const made = new Set<string>();
    const watch = () => scratchFolders().forEach((name) => before.includes(name) || made.add(name));
    const verify = (scratch: Scratch) => verifyInstallation(new Settings(on.site.env), watch, scratch);

    const inMemory = await verify(new Scratch());
    expect(inMemory.problems).toEqual([expect.stringContaining(`"${lost}" is missing`)]);
    expect(await verify(new Scratch(0))).toEqual(inMemory);
    expect(made.size).toBeGreaterThan(0);
    expect(scratchFolders().filter((name) => made.has(name))).toEqual([]);
  });
});

it('finds damage inside a large value, which reading its event does not parse', async () => {
  const check = new LogCheck(new Scratch());
  const eventOf = (version: number, last: string) =>
    storedEventOf(
      { id: 'id', type: 'user.large', stream: 'ironflow:user:large', version, position: '' },
      `{"data":[${'0,'.repeat(10_000)}${last}]}`,
    );
  await check.add([eventOf(1, '0'), eventOf(2, '?')]);
  expect(check.problems.list()).toEqual(['Version 2 of the stream "ironflow:user:large" is not valid JSON']);
});

it('keeps notes on disk as a map would', async () => {
  const scratch = new Scratch(3);
  const keys = [...'abcdefgh'];
  const steps = fc.array(fc.tuple(fc.constantFrom(...keys), fc.option(fc.nat(2))), {
    minLength: 15,
    maxLength: 30,
  });
  const property = fc.asyncProperty(steps, async (changes) => {
    const [map, model] = [scratch.map<number>(), new Map<string, number>()];
    for (const [key, value] of changes) {
      await (value === null ? map.delete([key]) : map.set([[key, value]]));
      if (value === null) model.delete(key);
      else model.set(key, value);
      expect(await map.get(keys)).toEqual(model);
    }
    const entries = new Map();
    for await (const [key, value] of map.entries()) entries.set(key, value);
    expect([entries, await map.size()]).toEqual([model, model.size]);
  });
  await fc.assert(property, { numRuns: 20 }).finally(() => scratch.close());
});

it('lists the first problems, and counts the rest', () => {
  const problems = new Problems('the read model');
  for (let count = 0; count < 10_005; count++) problems.add('wrong');
  expect(problems.list().slice(9999)).toEqual(['wrong', 'And 5 more in the read model']);
});
