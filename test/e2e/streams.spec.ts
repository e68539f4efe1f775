import { describeOnPair, useServer } from '../support/annal';
import { bodyOf, expectError, uniqueName } from '../support/api';
import { prints } from '../support/guests';

describeOnPair("users' streams", () => {
  const on = useServer();
  const path = (stream: string) => `/streams/v1/${encodeURIComponent(stream)}`;
  const append = (stream: string, names: string[], expected_version?: number) =>
    on.api.post(path(stream), {
      expected_version,
      events: names.map((name) => ({ name, data: { of: name } })),
    });

  it('appends at an expected version, and pages newest first', async () => {
    const stream = 'orders/42: 注文';
    expect(bodyOf(await on.api.get(path(stream)))).toEqual({ entries: [], has_more: false });
    expect(bodyOf(await append(stream, ['placed', 'paid'], 0), 201)).toEqual({ version: 2 });
    const stale = await append(stream, ['placed'], 0);
    expectError(stale, 409, 'VERSION_CONFLICT');
    expect(stale.body.current_version).toBe(2);
    bodyOf(await append(stream, ['shipped'], 2), 201);

    expect(bodyOf(await on.api.get(`${path(stream)}?limit=2`))).toMatchObject({
      has_more: true,
      entries: [
        { version: 3, name: 'shipped', data: { of: 'shipped' }, actor_id: 'ops-1', stream },
        { version: 2 },
      ],
    });
    expect(bodyOf(await on.api.get(`${path(stream)}?from_version=2`))).toMatchObject({
      has_more: false,
      entries: [{ name: 'placed' }],
    });
  });

  it('keeps all of 20 appends that expect no version', async () => {
    const stream = uniqueName();
    const answers = await Promise.all(
      Array.from({ length: 20 }, (_, index) => append(stream, [`e${index}`])),
    );
    expect(new Set(answers.map((answer) => bodyOf(answer, 201).version)).size).toBe(20);
  });

  it("refuses the system's streams, and appends that are empty or too large", async () => {
    for (const stream of ['ironflow:fn:1', '$all']) {
      expectError(await append(stream, ['x']), 400, 'RESERVED_STREAM');
      expectError(await on.api.get(path(stream)), 400, 'RESERVED_STREAM');
    }
    expectError(await append('s', []), 400, 'VALIDATION_ERROR', 'events');
    expectError(await append('s', ['two\nlines']), 400, 'VALIDATION_ERROR', 'events.0.name');
    const events = Array(2).fill({ name: 'big', data: 'x'.repeat(300_000) });
    expectError(await on.api.post(path('s'), { events }), 413, 'PAYLOAD_TOO_LARGE', '512 KiB');
    expectError(await on.api.as('viewer').post(path('s'), {}), 403, 'FORBIDDEN', 'streams.write');
    expect(bodyOf(await on.api.get(path('s'))).entries).toEqual([]);
  });

  it("never takes a user's event for the system's, whatever its names", async () => {
    const name = await on.api.create(await prints('alive'));
    const state = await on.api.read(name);
    const events = ['FunctionDeleted', '$streamDeleted'].map((type) => ({
      name: type,
      data: { function: state },
    }));
    for (const stream of [`fn:${state.id}`, `name:${name}`, 'installation'])
      bodyOf(await on.api.post(path(stream), { events }), 201);
    expect(await on.api.read(name)).toEqual(state);
    expect((await on.api.invoke(name)).text).toBe('alive');
  });
});
