import { randomUUID } from 'node:crypto';
import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import { takeTurn } from '#base/async';
import { type Json, type JsonObject, mapStrings } from '#base/json';
import { WorkThreads } from '#base/threads';
import { MASK } from '#platform/secrets';
import { changesBetween, type Difference } from '#platform/versioning';
import { type FunctionState, mapSecrets } from '../domain/definition';
import { FunctionHistory } from '../function-history';
import { type EntryView, snapshotView } from '../views';
import { FunctionPresenter } from './function-presenter';

interface FunctionDiff {
  from: EntryView;
  to: EntryView;
  changes: Difference[];
}

export class DiffVersions extends Query<FunctionDiff> {
  constructor(
    readonly environment: string,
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
    private readonly threads: WorkThreads,
  ) {}

  async execute({ environment, name, from, to, reveal }: DiffVersions): Promise<FunctionDiff> {
    const older = await this.history.versionNamed(environment, name, from);
    const newer = await this.history.at(older.snapshot, to);
    return {
      from: await this.presenter.entry(older, reveal),
      to: await this.presenter.entry(newer, reveal),
      changes: await this.changes(older.snapshot, newer.snapshot, reveal),
    };
  }

  /** Secrets are compared open, since each sealing differs. A tag on each finds them again wherever they end up. */
  private async changes(older: FunctionState, newer: FunctionState, reveal?: boolean): Promise<Difference[]> {
    const tag = reveal ? '' : randomUUID();
    const comparable = async (state: FunctionState): Promise<JsonObject> => {
      const tagged = mapSecrets(await this.history.openInTurns(state), (secret) => tag + secret);
      const { version, created_at, updated_at, ...content } = snapshotView(state, () => tagged);
      return content;
    };
    const text = await changesBetween(this.threads, await comparable(older), await comparable(newer));
    await takeTurn();
    const changes = text.parse();
    if (reveal) return changes;
    const hide = (value?: Json): Json | undefined =>
      value === undefined ? undefined : mapStrings(value, (text) => (text.startsWith(tag) ? MASK : text));
    return changes.map((change) => ({ ...change, old: hide(change.old), new: hide(change.new) }));
  }
}
