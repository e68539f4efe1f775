import { Injectable } from '@nestjs/common';
import { AnnalError } from '#base/errors';
import { Settings } from '#platform/settings';
import { Cursors } from './cursors';
import { EXTERNAL_SOURCES, type ExternalSource } from './external-sources';
import { SourceState, type SourceStatus, stoppedStatus } from './source-state';

export type ListedSource = SourceStatus & { id: string };

/** The external sources that fire in an environment, as any process sees them. */
@Injectable()
export class SourceDirectory {
  constructor(
    private readonly cursors: Cursors,
    private readonly settings: Settings,
  ) {}

  async list(environment: string): Promise<ListedSource[]> {
    const listed = await Promise.all(EXTERNAL_SOURCES.map((source) => this.find(environment, source)));
    return listed.filter((source) => source !== undefined);
  }

  async resume(environment: string, id: string): Promise<ListedSource> {
    const source = EXTERNAL_SOURCES.find((candidate) => candidate.id === id);
    const before = source && (await this.find(environment, source));
    if (!source || !before)
      throw new AnnalError('NOT_FOUND', 'No source has this id. GET /sources/v1 lists them.');
    await new SourceState(source, environment, this.cursors).resume();
    return (await this.find(environment, source)) ?? before;
  }

  /** A gateway need not have the setting that its workers have. */
  private async find(environment: string, source: ExternalSource): Promise<ListedSource | undefined> {
    const reported = await new SourceState(source, environment, this.cursors).status();
    const status =
      reported ?? (source.isConfigured(this.settings, environment) ? stoppedStatus(source) : undefined);
    return status && { id: source.id, ...status };
  }
}
