import { expectRefusal, historyOf, NOW } from '../../../../test/support/given';
import { checkExpectedVersion, requireRestorable } from './guards';
import { type ChangeType, eventDataOf, type VersionedKind, versionOf } from './version';

const KIND: VersionedKind<object> = {
  noun: 'entity',
  streamPrefix: 'ironflow:entity:',
  eventPrefix: 'Entity',
};
const given = (...changes: ChangeType[]) =>
  historyOf(
    KIND,
    changes.map((changeType) => () => ({ changeType, content: {} })),
  );

describe('the next version', () => {
  it('counts on through a deletion, and a new creation starts a new lifetime', () => {
    const history = given('created', 'update', 'delete', 'rollback', 'delete', 'created');
    expect(
      history.map(({ event, snapshot }) => [
        event,
        snapshot.version,
        snapshot.created_version,
        snapshot.is_deleted,
      ]),
    ).toEqual([
      ['EntityCreated', 1, 1, false],
      ['EntityUpdated', 2, 1, false],
      ['EntityDeleted', 3, 1, true],
      ['EntityUpdated', 4, 1, false],
      ['EntityDeleted', 5, 1, true],
      ['EntityCreated', 6, 6, false],
    ]);
  });

  const next = (author: { actor: string; reason?: string }, now = NOW) =>
    eventDataOf(
      KIND,
      'id-1',
      given('created')[0],
      { changeType: 'update', content: {}, reason: 'implied' },
      author,
      now,
    );

  it('names its own author, and keeps the creator', () => {
    expect(next({ actor: 'ops-2' })).toMatchObject({ actor_id: 'ops-2', entity: { created_by: 'ops-1' } });
  });

  it("takes the author's reason over the rule's", () => {
    expect(['given', '', undefined].map((reason) => next({ actor: 'ops-1', reason }).change_reason)).toEqual([
      'given',
      'implied',
      'implied',
    ]);
  });

  it('is never dated before the one that it follows, whatever the clock says', () => {
    expect(next({ actor: 'ops-1' }, new Date(0)).recorded_at).toBe(NOW.toISOString());
  });
});

describe('an expected version', () => {
  it('may be left out or be the current one', () => {
    expect(() => [undefined, 3].forEach((expected) => checkExpectedVersion(KIND, expected, 3))).not.toThrow();
  });

  it.each([0, 2, 4])('is a conflict that gives the current one when it is %i', (expected) => {
    expect(() => checkExpectedVersion(KIND, expected, 3)).toThrow(
      expect.objectContaining({ code: 'VERSION_CONFLICT', fields: { current_version: 3 } }),
    );
  });
});

describe("a rollback's target", () => {
  const history = given('created', 'delete');
  const target =
    (version: number, found = history[version - 1]) =>
    () =>
      requireRestorable(KIND, { version: 2 }, { version, found });

  it('is any version that holds a state', () => expect(target(1)()).toBe(history[0]));

  it('must exist', () =>
    expectRefusal(target(3), 'VERSION_NOT_FOUND', 'no version 3; its versions are 1 to 2'));

  it('must not be a deletion', () => expectRefusal(target(2), 'INVALID_ROLLBACK_TARGET', 'is a deletion'));

  it('must hold the state after its change', () => {
    const event = { id: 'e', type: 'EntityUpdated', stream: 'ironflow:entity:1', version: 1, position: '1' };
    const withOldState = versionOf(KIND, { ...event, data: { entity: {} } });
    expectRefusal(target(1, withOldState), 'INVALID_ROLLBACK_TARGET', 'the state before its change');
  });
});
