import { qualified } from '#base/environments';
import { AnnalError } from '#base/errors';
import { revisionOf } from '#storage/row-store';
import { Cursors } from './cursors';
import type { ExternalSource } from './external-sources';

export const SOURCE_STATES = ['running', 'retrying', 'suspended', 'stopped'] as const;
export const REPORT_MS = 5000;

/** Where a source starts reading: after a resume token, or at a time on Annal's clock. */
export type StreamStart = { token: string } | { time: number };

/** Each suspension and each resumption begins a new epoch, which outranks every token of the last. */
export type SourceCursor = { epoch: number } & (
  | { start: StreamStart; database?: string; suspension?: undefined }
  | { suspension: { cause: string; at: number } }
);

export interface SourceStatus {
  state: (typeof SOURCE_STATES)[number];
  cause: string | null;
  at: number | null;
}

/** What the workers and the gateways share about one external source. It has a position for each environment. */
export class SourceState {
  private readonly cursorKey: string;
  private readonly reportKey: string;

  constructor(
    private readonly source: ExternalSource,
    environment: string,
    private readonly cursors: Cursors,
  ) {
    this.cursorKey = `source:${qualified(environment, source.id)}`;
    this.reportKey = `source-report:${qualified(environment, source.id)}`;
  }

  cursor(): Promise<SourceCursor | undefined> {
    return this.cursors.get(this.cursorKey);
  }

  save(cursor: SourceCursor): Promise<void> {
    const token = !cursor.suspension && 'token' in cursor.start ? cursor.start.token : '';
    return this.cursors.save({
      key: this.cursorKey,
      revision: `${revisionOf(cursor.epoch)}:${token}`,
      value: cursor,
    });
  }

  /** `delay` says why changes are late, if they are. */
  reportRunning(delay: string | null): Promise<void> {
    return this.report('running', delay);
  }

  reportRetrying(cause: string): Promise<void> {
    return this.report('retrying', cause);
  }

  /** Undefined if no worker has ever had a source. */
  async status(): Promise<SourceStatus | undefined> {
    const cursor = await this.cursor();
    if (cursor?.suspension) return { state: 'suspended', ...cursor.suspension };
    const report = await this.cursors.get<SourceStatus>(this.reportKey);
    if (!cursor && !report) return undefined;
    return report && Date.now() - (report.at ?? 0) < 6 * REPORT_MS
      ? report
      : stoppedStatus(this.source, report?.at);
  }

  /** Gives up the changes that were missed, and goes on from the present. */
  async resume(): Promise<void> {
    const cursor = await this.cursor();
    if (!cursor?.suspension) throw new AnnalError('INVALID_STATE', 'The source is not suspended');
    await this.save({ epoch: cursor.epoch + 1, start: { time: Date.now() } });
  }

  private report(state: SourceStatus['state'], cause: string | null): Promise<void> {
    const value = { state, cause, at: Date.now() };
    return this.cursors.save({ key: this.reportKey, revision: revisionOf(value.at), value });
  }
}

export function stoppedStatus({ setting }: ExternalSource, at: number | null = null): SourceStatus {
  return { state: 'stopped', cause: `No worker with ${setting} is running`, at };
}
