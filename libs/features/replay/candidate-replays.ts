import { Injectable } from '@nestjs/common';
import {
  type Candidate,
  CANDIDATE_REPLAYED,
  CANDIDATE_STREAM_PREFIX,
  type CandidateReplayed,
  CandidateVerifier,
  type Verification,
  type Verified,
} from '#features/functions';
import type { ProgressListener } from '#platform/http';
import { EventLog, lastEvent, newEvent, StreamWriters } from '#storage/event-log';
import { checkNoRegression } from './domain/regression';
import type { Report } from './domain/report';
import { noRecordings, type RecordingSelection, Replayer } from './replayer';

/** Replays against code that is not deployed. */
@Injectable()
export class CandidateReplays extends CandidateVerifier {
  private readonly writers: StreamWriters;

  constructor(
    private readonly log: EventLog,
    private readonly replayer: Replayer,
  ) {
    super();
    this.writers = new StreamWriters(log);
  }

  /** The event comes first, so that a candidate never meets the function's secrets without one. */
  async replay(
    candidate: Candidate,
    selection: RecordingSelection,
    listener: ProgressListener,
  ): Promise<Report> {
    const { current, definition, actor } = candidate;
    if (!current) throw noRecordings(definition.name, ', since it does not exist yet');
    const plan = await this.replayer.plan(current, selection);
    const stream = CANDIDATE_STREAM_PREFIX + current.id;
    const event = newEvent<CandidateReplayed>(CANDIDATE_REPLAYED, {
      function_id: current.id,
      function_name: current.name,
      function_version: current.version,
      wasm_hash: definition.wasm_hash,
      actor_id: actor,
      recorded_at: new Date().toISOString(),
    });
    await this.writers.inTurn(stream, async () =>
      this.log.append(stream, (await lastEvent(this.log, stream))?.version ?? 0, [event]),
    );
    return this.replayer.replay(plan, candidate, listener);
  }

  async verify(candidate: Candidate, { last, strict, listener }: Verification): Promise<Verified> {
    const report = await this.replay(candidate, { last }, listener);
    checkNoRegression(report, strict);
    return { recordings: report.replayed, same: report.same, changed: report.changed, strict };
  }
}
