import {
  type Decision,
  eventDataOf,
  eventTypeOf,
  type Version,
  type VersionedKind,
  versionOf,
} from '#platform/versioning/domain';

export const NOW = new Date('2026-01-31T09:00:00Z');

/** A rule with its command filled in. It gets the latest version, and all of them. */
export type Command<Content> = (
  current: Version<Content> | undefined,
  history: Version<Content>[],
) => Decision<Content> | undefined;

/** The history that these commands leave, each stored as JSON and read back as the service would. */
export function historyOf<Content>(kind: VersionedKind<Content>, commands: Command<Content>[]) {
  const history: Version<Content>[] = [];
  for (const command of commands) {
    const current = history.at(-1);
    const decision = command(current, history);
    if (!decision) throw new Error('A command of the past changed nothing');
    const data = eventDataOf(kind, 'id-1', current, decision, { actor: 'ops-1' }, NOW);
    const version = history.length + 1;
    const event = {
      id: `event-${version}`,
      type: eventTypeOf(kind, decision.changeType),
      data: JSON.parse(JSON.stringify(data)),
      stream: `${kind.streamPrefix}id-1`,
      version,
      position: String(version),
    };
    history.push(versionOf(kind, event));
  }
  return history;
}

export function expectRefusal(decide: () => unknown, code: string, cause: string) {
  expect(decide).toThrow(expect.objectContaining({ code, message: expect.stringContaining(cause) }));
}

/** `given(past commands).when(command)`, then what it must decide. */
export function scenarios<Content>(kind: VersionedKind<Content>) {
  return (...past: Command<Content>[]) => ({
    when(command: Command<Content>) {
      const history = historyOf(kind, past);
      const decide = () => command(history.at(-1), history);
      return {
        thenStores: (expected: object) => expect(decide()).toMatchObject(expected),
        thenStoresNothing: () => expect(decide()).toBeUndefined(),
        thenRefuses: (code: string, cause: string) => expectRefusal(decide, code, cause),
      };
    },
  });
}
