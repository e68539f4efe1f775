import { Injectable } from '@nestjs/common';
import { AnnalError } from '#base/errors';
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
import type { Report } from './domain/report';
import { noRecordings, type RecordingSelection, Replayer } from './replayer';

const MAX_NAMED = 5;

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
    const { replayed, same, changed, failed, results } = report;
    const regressions = results.filter(
      ({ outcome }) => outcome === 'failed' || (strict && outcome === 'changed'),
    );
    if (regressions.length === 0) return { recordings: replayed, same, changed, strict };

    const named = regressions.slice(0, MAX_NAMED).map(({ invocation_id }) => invocation_id);
    const counts = strict ? `${failed} failed and ${changed} changed` : `${failed} failed`;
    throw new AnnalError(
      'REPLAY_REGRESSION',
      `Of ${replayed} recorded invocations, ${counts} on this upload, so no version was added: ${named.join(', ')}${regressions.length > MAX_NAMED ? ' and more' : ''}`,
      report,
    );
  }
}
