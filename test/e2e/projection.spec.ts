import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { newEvent } from '#storage/event-log';
import { describeOnPair, useSite } from '../support/annal';
import { type Api, bodyOf, expectError } from '../support/api';
import { prints } from '../support/guests';

const value = fc.oneof(fc.constant(null), fc.constant('***'), fc.string({ unit: 'grapheme', maxLength: 4 }));
const edit = fc.record(
  {
    description: fc.string({ unit: 'binary', maxLength: 5 }),
    status: fc.constantFrom('active', 'paused', 'archived'),
    trigger: fc.constantFrom('Http', { Webhook: { secret: 's' } }, { Event: { type: 'user.never' } }),
    config: fc.record({
      timeout: fc.option(fc.integer({ min: 0, max: 3 })),
      environment: fc.dictionary(fc.constantFrom('A', 'b.c'), value),
    }),
  },
  { requiredKeys: [] },
);
const step = fc.oneof(
  fc.record({ register: fc.constantFrom('one', 'two') }),
  { weight: 2, arbitrary: fc.record({ patch: edit }) },
  fc.record({ rollback: fc.integer({ min: 1, max: 6 }), keep_secrets: fc.boolean() }),
  fc.record({ remove: fc.constant(true) }),
);

describeOnPair('the read model', () => {
  const on = useSite();

  it('gives the same state as the log, live and rebuilt, after any sequence of commands', async () => {
    const api = await on.site.start();
    const sequences = fc.sample(fc.array(step, { minLength: 2, maxLength: 14, size: 'max' }), 25);
    const latest = await Promise.all(
      sequences.map(async (steps, index) => {
        const name = `fn-${String(index).padStart(2, '0')}`;
        await api.create(await prints('one'), { name });
        for (const next of steps) {
          const answer = await ('register' in next
            ? api.register(name, { wasm: await prints(next.register) })
            : 'patch' in next
              ? api.patch(name, next.patch)
              : 'rollback' in next
                ? api.rollback(name, next.rollback, { keep_secrets: next.keep_secrets })
                : api.delete(`/functions/v1/${name}`));
          expect(answer.status).toBeLessThan(500);
        }
        return (await api.read(`${name}/history?limit=1&reveal=true`)).entries[0];
      }),
    );
    const fromLog = latest
      .filter(({ event }) => event !== 'FunctionDeleted')
      .map(({ snapshot }) => ({
        ...snapshot,
        url: `${api.url}/functions/v1/invoke/${snapshot.name}`,
        webhook_url: snapshot.trigger.Webhook ? `${api.url}/functions/v1/webhook/${snapshot.name}` : null,
        invocation_count: 0,
        last_invocation: null,
        rollout: null,
      }));
    expect(fromLog.length).toBeGreaterThan(5);
    expect(fromLog.length).toBeLessThan(25);

    const fromReadModel = async (reader: Api) => {
      const listed = await reader.all('/functions/v1?status=all', 'functions');
      return Promise.all(listed.map(({ name }) => reader.read(`${name}?reveal=true`)));
    };
    expect(await fromReadModel(api)).toEqual(fromLog);
    expect(await on.site.run(['rebuild'])).toMatchObject({ code: 0 });
    expect(await fromReadModel(api)).toEqual(fromLog);
  });

  it('shows an event with no snapshot_version as 0, and will not roll back to it', async () => {
    const api = await on.site.start();
    const name = await api.create(await prints('one'));
    const { url, webhook_url, invocation_count, last_invocation, ...before } = await api.read(name);
    const data = {
      function: before,
      actor_id: 'importer',
      change_reason: randomUUID(),
      change_type: 'update',
    };
    await on.site.withStores(({ log }) =>
      log.append(`ironflow:fn:${before.id}`, 1, [newEvent('FunctionUpdated', data)]),
    );

    expect(await api.read(`${name}/history/2`)).toMatchObject({
      snapshot_version: 0,
      change_reason: data.change_reason,
    });
    expectError(await api.rollback(name, 2), 409, 'INVALID_ROLLBACK_TARGET', 'before');
    expect(bodyOf(await api.rollback(name, 1)).version).toBe(3);
  });
});
