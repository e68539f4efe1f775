import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import { WorkThreads } from '#base/threads';
import type { Difference } from '#platform/versioning';
import type { FunctionState } from '../domain/definition';
import { FunctionHistory } from '../function-history';
import { type EntryView, snapshotView } from '../views';
import { FunctionPresenter } from './function-presenter';
import { maskedChanges } from './masked-changes';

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
      changes: await maskedChanges(this.threads, {
        older: await this.history.openInTurns(older.snapshot),
        newer: await this.history.openInTurns(newer.snapshot),
        contentOf,
        reveal,
      }),
    };
  }
}

function contentOf(state: FunctionState): object {
  const { version, created_at, updated_at, ...content } = snapshotView(state, () => state);
  return content;
}
