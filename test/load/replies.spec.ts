import { createHash, createHmac, randomBytes } from 'node:crypto';
import { applyPatch, type Operation } from 'fast-json-patch';
import { useServer } from '../support/annal';
import { bodyOf, expectError, uniqueName } from '../support/api';
import { eventually } from '../support/eventually';
import { echoes, prints } from '../support/guests';

const MIB = 2 ** 20;
const PAGE_BOUND = 3 * MIB;

const held = useServer({ ANNAL_MEMORY_BUDGET: '256MiB' });

async function metric(name: string, use: string) {
  const { text } = await held.api.get('/metrics');
  return Number(new RegExp(`^annal_memory_${name}\\{use="${use}"\\} (\\d+)`, 'm').exec(text)?.[1]);
}

afterEach(async () => {
  for (const use of ['pages', 'envelopes'])
    await eventually(async () => expect(await metric('held_bytes', use)).toBe(0));
});

/** Makes an entity with one version for each of these values, and gives its path. */
async function entityWith(versions: unknown[], entity_type = 'large') {
  const created = await held.api.post('/api/entities', { entity_type, name: 'e', data: versions[0] });
  const path = `/api/entities/${bodyOf(created, 201).id}`;
  for (const [index, data] of versions.slice(1).entries())
    bodyOf(await held.api.json('PUT', path, { name: 'e', data }, { 'if-match': `${index + 1}` }));
  return path;
}

/** Follows a route to its end, and checks the size of each page. */
async function pagesOf(
  path: string,
  things: string,
  next: (page: ReturnType<typeof bodyOf>) => string | false,
) {
  const pages = [];
  for (let query: string | false = ''; query !== false;) {
    const answer = await held.api.get(path + query);
    expect(answer.bytes.length).toBeLessThan(PAGE_BOUND);
    expect(bodyOf(answer)[things].length).toBeGreaterThan(0);
    pages.push(answer.body[things]);
    query = next(answer.body);
  }
  return pages;
}

const byCursor = (page: { next_cursor: string | null }) =>
  !!page.next_cursor && `&cursor=${page.next_cursor}`;
const byVersion = (page: { has_more: boolean; entries: { entity_version: number }[] }) =>
  page.has_more && `&from_version=${page.entries.at(-1)?.entity_version}`;
const countdown = (from: number) => Array.from({ length: from }, (_, index) => from - index);

it('starts no work thread for ordinary requests', async () => {
  const path = await entityWith([{ port: 80 }, { port: 443 }]);
  expect(bodyOf(await held.api.get(`${path}/diff?from=1&to=2`)).changes).toHaveLength(1);
  expect(await metric('held_bytes', 'work_threads')).toBe(0);
});

describe('a diff', () => {
  const key = 'k'.repeat(50_000);
  const counting = Array.from({ length: 80_000 }, (_, index) => index);

  it.each([
    ['a long key over a long list', { [key]: Array(100_000).fill(0) }, { [key]: Array(100_000).fill(1) }],
    ['two unlike lists', counting, counting.toReversed()],
  ])('of %s is bounded and exact', async (_, older, newer) => {
    const answer = await held.api.get(`${await entityWith([older, newer])}/diff?from=1&to=2`);
    expect(answer.bytes.length).toBeLessThan(2 * MIB);
    const { from, to, changes } = bodyOf(answer);
    const patch = changes.map((change: Operation & { new: unknown }) => ({ ...change, value: change.new }));
    expect(JSON.stringify([from.data, to.data])).toBe(JSON.stringify([older, newer]));
    expect(JSON.stringify(applyPatch(from, patch).newDocument.data)).toBe(JSON.stringify(newer));
    expect(await metric('held_bytes', 'work_threads')).toBeGreaterThan(0);
  });

  it('of thousands of variables masks each, and shows each when asked', async () => {
    const environment = (value: string) =>
      Object.fromEntries(countdown(2000).map((n) => [`V${n}`, value + n]));
    const name = await held.api.create(await prints('ok'), { config: { environment: environment('old') } });
    bodyOf(await held.api.patch(name, { config: { environment: environment('new') } }));
    const changeOf = async (query: string) => {
      const { changes } = await held.api.read(`${name}/diff?from=1&to=2${query}`);
      expect(changes).toHaveLength(2000);
      return changes.at(-1);
    };
    const path = '/config/environment/V1';
    expect(await changeOf('')).toEqual({ path, op: 'replace', old: '***', new: '***' });
    expect(await changeOf('&reveal=true')).toEqual({ path, op: 'replace', old: 'old1', new: 'new1' });
  });
});

describe('a page of large items', () => {
  const large = 'x'.repeat(436_000);
  const list = '/api/entities?entity_type=paged&limit=200';
  const ids: string[] = [];

  beforeAll(async () => {
    while (ids.length < 12) ids.push((await entityWith([large], 'paged')).split('/')[3]!);
  });

  it('ends early, with a cursor', async () => {
    const pages = await pagesOf(list, 'entities', byCursor);
    expect(pages.map((page) => page.length)).toEqual([5, 5, 2]);
    expect(pages.flat().map(({ id }) => id)).toEqual(ids);
  });

  it('waits or is refused when many are asked for at once', async () => {
    const answers = Promise.all(countdown(40).map(() => held.api.get(list)));
    await eventually(async () => expect(await metric('held_bytes', 'pages')).toBe(32 * MIB));
    bodyOf(await held.api.get('/functions/v1'));
    for (const answer of await answers) {
      if (answer.status === 503) expectError(answer, 503, 'OVERLOADED', 'ANNAL_MEMORY_BUDGET');
      else expect(bodyOf(answer).entities).toHaveLength(5);
    }
  });

  it('is measured by what the items were at as_of', async () => {
    const then = new Date().toISOString();
    for (const id of ids)
      bodyOf(await held.api.json('PUT', `/api/entities/${id}`, { name: 'e', data: 1 }, { 'if-match': '1' }));
    const pages = await pagesOf(`${list}&as_of=${then}`, 'entities', byCursor);
    expect(pages.flat().map(({ id, data }) => [id, data.length])).toEqual(
      ids.map((id) => [id, large.length]),
    );
    expect(await pagesOf(list, 'entities', byCursor)).toHaveLength(1);
  });

  it('of a stream ends early, with has_more', async () => {
    const path = `/streams/v1/${uniqueName()}`;
    for (let sent = 0; sent < 12; sent++)
      bodyOf(await held.api.post(path, { events: [{ name: 'Large', data: large }] }), 201);
    const pages = await pagesOf(`${path}?limit=200`, 'entries', byVersion);
    expect(pages.flat().map(({ version }) => version)).toEqual(countdown(12));
  });

  it("of a function's history ends early, also when its secrets grow as they are shown", async () => {
    const config = { environment: { ESCAPED: '\u0001'.repeat(60_000) } };
    const name = await held.api.create(await prints('ok'), { config });
    for (const n of countdown(11)) bodyOf(await held.api.patch(name, { description: `${n}` }));
    const pages = await pagesOf(`/functions/v1/${name}/history?reveal=true`, 'entries', byVersion);
    expect(pages.flat().map(({ entity_version }) => entity_version)).toEqual(countdown(12));
  });

  it('of summaries is not cut short by content that it leaves out', async () => {
    const answer = await held.api.get(`${await entityWith(Array(8).fill(large))}/versions`);
    expect([bodyOf(answer).length, answer.headers.get('link')]).toEqual([8, null]);
  });
});

describe('a large request', () => {
  const entity = (data: string) => `{"entity_type": "t", "name": "e", "data": ${data}}`;
  const create = (body: string | Buffer) => held.api.send('POST', '/api/entities', { body });

  it('is read whatever its layout and encoding', async () => {
    const data = JSON.parse(`{"__proto__": [${'"é\\ud800",'.repeat(20_000)}0]}`);
    const body = Buffer.from(`\ufeff${entity(JSON.stringify(data, null, 8))}`, 'utf16le');
    expect(JSON.stringify(bodyOf(await create(body), 201).data)).toBe(JSON.stringify(data));
  });

  it.each([
    ['too large', `[${'{},'.repeat(400_000)}0]`, 413, 'PAYLOAD_TOO_LARGE', '512 KiB'],
    ['too deep', '['.repeat(200_000), 400, 'VALIDATION_ERROR', '64 levels'],
  ])('is refused by name when it is %s', async (_, data, status, code, cause) => {
    expectError(await create(entity(data)), status, code, cause);
  });

  it('gets a short error for a long list of wrong items, or for too many values', async () => {
    const events = [...Array(200).fill({ name: 'Right', data: 1 }), ...Array(100_000).fill(0)];
    const { details } = bodyOf(await held.api.post('/streams/v1/wrong', { events }), 400);
    expect([details.length, details[0].path]).toEqual([20, 'events.200']);
    const config = { allowed_hosts: Array(100_000).fill(0) };
    const answer = await held.api.deploy({ name: 'wrong', wasm: await prints('ok'), config });
    expectError(answer, 400, 'VALIDATION_ERROR', 'config: holds more than the limit of 20,000 values');
  });

  it('deploys a binary of nearly 10 MiB unchanged', async () => {
    const section = Buffer.concat([Buffer.from([0, 0x81, 0x80, 0xc0, 0x04, 0]), randomBytes(9 * MIB)]);
    const wasm = Buffer.concat([await prints('ok'), section]);
    const name = await held.api.create(wasm);
    expect((await held.api.read(name)).wasm_hash).toBe(createHash('sha256').update(wasm).digest('hex'));
    expect((await held.api.get(`/functions/v1/${name}/wasm`)).bytes.equals(wasm)).toBe(true);
  });

  it('of changes makes each delivery once, and names a wrong one', async () => {
    await held.api.create(await prints('ok'), {
      trigger: { Database: { table: 'big', operation: 'INSERT' } },
    });
    const changes = ['a', 'b', 'a'].map((id) => ({
      table: 'big',
      operation: 'INSERT',
      id,
      new: 'x'.repeat(MIB),
    }));
    const [first, second, repeat] = bodyOf(
      await held.api.post('/functions/v1/changes', changes),
      202,
    ).delivery_ids;
    expect([second === first, repeat === first]).toEqual([false, true]);
    const answer = await held.api.post('/functions/v1/changes', [changes[0], { operation: 'INSERT' }]);
    expect(bodyOf(answer, 400).details).toEqual([{ path: '1.table', message: 'is required' }]);
  });

  it('for an entity fires its Database trigger', async () => {
    const trigger = { Database: { table: 'fired', operation: 'INSERT' } };
    const name = await held.api.create(await echoes(), { trigger, config: { record: true } });
    await entityWith([countdown(20_000)], 'fired');
    await eventually(async () => expect((await held.api.read(name)).invocation_count).toBe(1));
    const { results } = bodyOf(await held.api.post(`/functions/v1/${name}/replay`, { version: 1 }));
    expect(results[0].recorded.output).toMatch(
      /^{"trigger":"database","source":"entity".*"data":\[20000,19999,/,
    );
  });

  it('from Stripe is known by its id, and refused with a wrong signature', async () => {
    const trigger = { Webhook: { secret: 'whsec_large', scheme: 'stripe' } };
    const name = await held.api.create(await prints('ok'), { trigger });
    const send = (filler: string, secret: string) => {
      const [body, time] = [
        JSON.stringify({ data: filler.repeat(MIB), id: 'evt_1' }),
        Math.floor(Date.now() / 1000),
      ];
      const signature = createHmac('sha256', secret).update(`${time}.${body}`).digest('hex');
      const headers = { 'stripe-signature': `t=${time},v1=${signature}` };
      return held.api.anonymous.send('POST', `/functions/v1/webhook/${name}`, { body, headers });
    };
    expect(bodyOf(await send('a', 'whsec_large'), 202)).toEqual(bodyOf(await send('b', 'whsec_large'), 202));
    expectError(await send('a', 'wrong'), 401, 'INVALID_SIGNATURE');
  });
});

describe("a function's large reply", () => {
  const json = JSON.stringify(Array(190_000).fill({ id: 1.5e-7, text: 'é"\n' }));

  it.each([
    ['JSON', json, 'application/json'],
    ['JSON but for its last byte', `${json.slice(0, -1)}}`, 'text/plain; charset=utf-8'],
    ['JSON that is cut short', json.slice(0, -1), 'text/plain; charset=utf-8'],
  ])('has the right type when it is %s', async (_, output, type) => {
    const url = `${held.api.url}/functions/v1/invoke/${await held.api.create(await echoes())}`;
    const answer = await fetch(url, {
      method: 'POST',
      body: output,
      headers: { authorization: `Bearer ${held.api.token}` },
    });
    expect([answer.status, answer.headers.get('content-type'), (await answer.text()) === output]).toEqual([
      200,
      type,
      true,
    ]);
  });

  it('passes through both envelopes of io "json"', async () => {
    const name = await held.api.create(await echoes(), { config: { io: 'json' } });
    const text = 'é"\n'.repeat(MIB / 4);
    expect((await held.api.invoke(name, text)).text === text).toBe(true);
  });

  it('may not have more headers than a client would take', async () => {
    const output = JSON.stringify({ body: '', headers: { 'x-many-of-these': Array(15_000).fill(1) } });
    const name = await held.api.create(await prints(output), { config: { io: 'json' } });
    expectError(await held.api.invoke(name), 500, 'FUNCTION_ERROR', 'headers may be at most 256 KiB');
  });
});

describe('a replay report', () => {
  async function replayOf(inputs: string[], output: string, environment = {}) {
    const name = await held.api.create(await echoes(), { config: { record: true, environment } });
    for (const input of inputs) await held.api.invoke(name, input);
    bodyOf(await held.api.register(name, { wasm: await prints(output) }));
    await eventually(async () => expect((await held.api.read(name)).invocation_count).toBe(inputs.length));
    return (selection = {}) => held.api.post(`/functions/v1/${name}/replay`, { version: 2, ...selection });
  }

  it('abridges results that do not fit, each of which can be had alone', async () => {
    const replay = await replayOf(Array(30).fill('\u0001'.repeat(20_000)), 'other');
    const answer = await replay();
    expect(answer.bytes.length).toBeLessThan(PAGE_BOUND);
    const { changed, results } = bodyOf(answer);
    expect([changed, results.length, results[0].abridged, results[29].abridged]).toEqual([
      30,
      30,
      undefined,
      true,
    ]);
    const alone = bodyOf(await replay({ invocation_ids: [results[29].invocation_id] }));
    expect(alone.results[0].replayed.output).toBe('other');
  });

  it('has a coarse diff where that fits, and says when none does', async () => {
    const listOf = (item: number, length: number) => ({ ['k'.repeat(1000)]: Array(length).fill(item) });
    const inputs = [listOf(0, 100), listOf(0, 100_000)].map((value) => JSON.stringify(value));
    const [long, short] = bodyOf(await (await replayOf(inputs, JSON.stringify(listOf(1, 100))))()).results;
    expect(short.changes).toMatchObject([
      { op: 'replace', old: Array(100).fill(0), new: Array(100).fill(1) },
    ]);
    expect([short.changes_truncated, long.changes_truncated]).toEqual([undefined, true]);
  });

  it('leaves no part of a secret where it cuts an output', async () => {
    const [before, KEY] = ['x'.repeat(16 * 1024 - 4), 'hunter2-secret'];
    const replay = await replayOf([`${before}${KEY} ${KEY}`], 'other', { KEY });
    expect(bodyOf(await replay()).results[0].recorded).toMatchObject({
      output: `${before}***`,
      truncated: true,
    });
  });
});
