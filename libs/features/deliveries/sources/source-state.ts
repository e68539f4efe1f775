import { Injectable } from '@nestjs/common';
import { AnnalError } from '#base/errors';
import { revisionOf } from '#storage/row-store';
import { Cursors } from './cursors';

export const SOURCE_ID = 'mongodb';
export const SOURCE_STATES = ['running', 'retrying', 'suspended', 'stopped'] as const;
export const REPORT_MS = 5000;

const CURSOR_KEY = `source:${SOURCE_ID}`;
const REPORT_KEY = `source-report:${SOURCE_ID}`;

/** Where a change stream starts: after a resume token, or at a time on Annal's clock. */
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

/** What the workers and the gateways share about the change stream. */
@Injectable()
export class SourceState {
  constructor(private readonly cursors: Cursors) {}

  cursor(): Promise<SourceCursor | undefined> {
    return this.cursors.get(CURSOR_KEY);
  }

  save(cursor: SourceCursor): Promise<void> {
    const token = !cursor.suspension && 'token' in cursor.start ? cursor.start.token : '';
    return this.cursors.save({
      key: CURSOR_KEY,
      revision: `${revisionOf(cursor.epoch)}:${token}`,
      value: cursor,
    });
  }

  /** A worker's word on its connection. With a cause, it is failing. */
  report(cause: string | null): Promise<void> {
    const value = { state: cause === null ? 'running' : 'retrying', cause, at: Date.now() };
    return this.cursors.save({ key: REPORT_KEY, revision: revisionOf(value.at), value });
  }

  /** Undefined if no worker has ever had a source. */
  async status(): Promise<SourceStatus | undefined> {
    const cursor = await this.cursor();
    if (cursor?.suspension) return { state: 'suspended', ...cursor.suspension };
    const report = await this.cursors.get<SourceStatus>(REPORT_KEY);
    if (!cursor && !report) return undefined;
    return report && Date.now() - (report.at ?? 0) < 6 * REPORT_MS ? report : unwatched(report?.at);
  }

  /** Gives up the changes that were missed, and goes on from the present. */
  async resume(): Promise<void> {
    const cursor = await this.cursor();
    if (!cursor?.suspension) throw new AnnalError('INVALID_STATE', 'The source is not suspended');
    await this.save({ epoch: cursor.epoch + 1, start: { time: Date.now() } });
  }
}

export function unwatched(at: number | null = null): SourceStatus {
  return { state: 'stopped', cause: 'No worker with ANNAL_SOURCE_MONGO_URL is running', at };
}
