import { randomUUID } from 'node:crypto';
import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import { type Json, mapStrings } from '#base/json';
import { MASK } from '#platform/secrets';
import { diff, type Difference } from '#platform/versioning';
import { type FunctionState, mapSecrets } from '../domain/definition';
import { FunctionHistory } from '../function-history';
import { type EntryView, entryView, snapshotView } from '../views';
import { FunctionPresenter } from './function-presenter';

interface FunctionDiff {
  from: EntryView;
  to: EntryView;
  changes: Difference[];
}

export class DiffVersions extends Query<FunctionDiff> {
  constructor(
    readonly name: string,
    readonly from: number,
    readonly to: number,
    readonly reveal?: boolean,
  ) {
    super();
  }
}

@QueryHandler(DiffVersions)
export class DiffVersionsHandler implements IQueryHandler<DiffVersions> {
  constructor(
    private readonly history: FunctionHistory,
    private readonly presenter: FunctionPresenter,
  ) {}

  async execute({ name, from, to, reveal }: DiffVersions): Promise<FunctionDiff> {
    const older = await this.history.versionNamed(name, from);
    const newer = await this.history.at(older.snapshot.id, to);
    const show = this.presenter.secrets(reveal);
    return {
      from: entryView(older, show),
      to: entryView(newer, show),
      changes: this.changes(older.snapshot, newer.snapshot, reveal),
    };
  }

  /** Secrets are compared open, since each sealing differs. A tag on each finds them again wherever they end up. */
  private changes(older: FunctionState, newer: FunctionState, reveal?: boolean): Difference[] {
    const tag = reveal ? '' : randomUUID();
    const comparable = (state: FunctionState): Json => {
      const tagged = mapSecrets(this.history.open(state), (secret) => tag + secret);
      const { version, created_at, updated_at, ...content } = snapshotView(state, () => tagged);
      return content;
    };
    const changes = diff(comparable(older), comparable(newer));
    if (reveal) return changes;
    const hide = (value?: Json): Json | undefined =>
      value === undefined ? undefined : mapStrings(value, (text) => (text.startsWith(tag) ? MASK : text));
    return changes.map((change) => ({ ...change, old: hide(change.old), new: hide(change.new) }));
  }
}
