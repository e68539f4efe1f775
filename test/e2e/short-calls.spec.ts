import { plugin } from '../sandbox/guests';
import { describeOnPair, useServer } from '../support/annal';
import { bodyOf, expectError } from '../support/api';
import { eventually } from '../support/eventually';
import { command, echoes, prints, write } from '../support/guests';

describeOnPair('short calls', () => {
  const on = useServer();
  const inlineCalls = async (outcome: string) => {
    const { text } = await on.api.get('/metrics');
    return Number(new RegExp(`^annal_inline_calls_total{outcome="${outcome}"} (\\d+)`, 'm').exec(text)?.[1]);
  };

  it('run inline and are all counted, until one loops for ever and gets its 504', async () => {
    const guest = await command(
      `(if (call $read) (then (loop $forever (br $forever)))) ${write(1, 2)}`,
      'ok',
    );
    await on.api.create(guest, { name: 'quick', config: { timeout: 2 } });
    await on.api.create(await prints('here'), { name: 'neighbour' });
    let calls = 0;
    while ((await inlineCalls('finished')) < 200) {
      const answers = await Promise.all(Array.from({ length: 50 }, () => on.api.invoke('quick')));
      expect(new Set(answers.map(({ text }) => text))).toEqual(new Set(['ok']));
      calls += answers.length;
    }

    const handedOver = await inlineCalls('handed_over');
    let hasEnded = false;
    const endless = on.api.invoke('quick', 'loop').finally(() => (hasEnded = true));
    await eventually(async () => expect(await inlineCalls('handed_over')).toBe(handedOver + 1));
    expect((await on.api.invoke('quick')).text).toBe('ok');
    expect((await on.api.invoke('neighbour')).text).toBe('here');
    expect(hasEnded).toBe(false);
    expectError(await endless, 504, 'TIMEOUT');
    await eventually(async () => expect((await on.api.read('quick')).invocation_count).toBe(calls + 2));
  });

  it("keep a recorded call's large bodies, which are otherwise freed at once", async () => {
    await on.api.create(await echoes(), { name: 'echo', config: { record: true } });
    const input = 'large '.repeat(30_000);
    expect((await on.api.invoke('echo', input)).text).toBe(input);
    const replay = async () =>
      bodyOf(await on.api.post('/functions/v1/echo/replay', { version: 1, last: 1 }));
    await eventually(async () => expect(await replay()).toMatchObject({ replayed: 1, same: 1 }));
    expect(JSON.stringify(await replay())).toContain('large large');
  });

  it("read their own store's latest value inline", async () => {
    const guest = await plugin(`(call $reply (call $http_request (call $input_offset) (i64.const 0)))`);
    const name = await on.api.create(guest);
    const read = async () =>
      (await on.api.invoke(name, '{"url":"http://annal.internal/kv/v1/default/a%2Fb"}')).text;
    const put = (store: string, body: string) => on.api.send('PUT', `/kv/v1/${store}/a%2Fb`, { body });
    await Promise.all([put(name, 'first'), put('default', "another store's")]);
    const before = await inlineCalls('finished');
    while ((await inlineCalls('finished')) < before + 50)
      expect(new Set(await Promise.all(Array.from({ length: 50 }, read)))).toEqual(new Set(['first']));

    await put(name, 'second');
    expect(await read()).toBe('second');
    await on.api.delete(`/kv/v1/${name}/a%2Fb`);
    expect(await read()).toContain('KEY_NOT_FOUND');
  });
});
