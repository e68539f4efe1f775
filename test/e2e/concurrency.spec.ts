import { describeOnPair, type Server, Site } from '../support/annal';
import { bodyOf, uniqueName } from '../support/api';
import { eventually } from '../support/eventually';
import { echoes, prints } from '../support/guests';

describeOnPair('writers on two gateways that started at once', () => {
  let site: Site;
  let gateways: Server[];
  const twenty = <T>(send: (api: Server, index: number) => Promise<T>) =>
    Promise.all(Array.from({ length: 20 }, (_, index) => send(gateways[index % 2], index)));
  const statuses = (answers: { status: number }[]) => answers.map(({ status }) => status).sort();

  beforeAll(async () => {
    site = await Site.create();
    gateways = await Promise.all([site.start('gateway'), site.start('gateway')]);
  });
  afterAll(() => site.destroy());

  it('gives a name to one of 20 deploys', async () => {
    const [name, wasm] = [uniqueName(), await echoes()];
    expect(statuses(await twenty((api) => api.deploy({ name, wasm })))).toEqual([
      201,
      ...Array(19).fill(409),
    ]);
    expect((await gateways[0].read(`${name}/history`)).entries).toHaveLength(1);
  });

  it('lets one of 20 writes with the same If-Match through', async () => {
    const name = await gateways[0].create(await echoes());
    const answers = await twenty((api, index) =>
      api.patch(name, { description: `${index}` }, { 'if-match': '"1"' }),
    );
    expect(statuses(answers)).toEqual([200, ...Array(19).fill(409)]);
    expect(await gateways[1].read(name)).toEqual(answers.find(({ status }) => status === 200)?.body);
  });

  it('keeps all of 20 patches of different keys', async () => {
    const name = await gateways[0].create(await echoes());
    const answers = await twenty((api, index) =>
      api.patch(name, { config: { environment: { [`K${index}`]: index } } }),
    );
    expect(new Set(answers.map((answer) => bodyOf(answer).version)).size).toBe(20);
    expect((await gateways[1].read(`${name}?reveal=true`)).config.environment).toEqual(
      Object.fromEntries(answers.map((_, index) => [`K${index}`, `${index}`])),
    );
  });

  it('runs a change at once where it was made, and soon on the other gateway', async () => {
    const name = await gateways[0].create(await prints('v1'));
    for (const text of ['v2', 'v3', 'v4']) {
      const { version } = bodyOf(await gateways[0].register(name, { wasm: await prints(text) }));
      expect((await gateways[0].invoke(name)).text).toBe(text);
      expect((await gateways[1].read(name)).version).toBe(version);
      await eventually(async () => expect((await gateways[1].invoke(name)).text).toBe(text));
    }
  });

  it('counts the invocations of both', async () => {
    const name = await gateways[0].create(await echoes());
    await eventually(async () => bodyOf(await gateways[1].invoke(name)));
    await twenty((api) => api.invoke(name));
    await eventually(async () => expect((await gateways[0].read(name)).invocation_count).toBe(21));
    expect(await gateways[1].all(`/functions/v1/${name}/invocations`, 'invocations')).toHaveLength(21);
  });
});
