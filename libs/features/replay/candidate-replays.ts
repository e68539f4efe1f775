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
import { EventLog, lastEvent, newEvent, prefixIn, StreamWriters } from '#storage/event-log';
import { checkNoRegression } from './domain/regression';
import type { ReportBuilder } from './domain/report-builder';
import { noRecordings, type ReplayOptions, Replayer } from './replayer';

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
    options: ReplayOptions & { allowFixed?: boolean },
    listener: ProgressListener,
  ): Promise<ReportBuilder> {
    const { current, definition, actor } = candidate;
    if (!current) throw noRecordings(definition.name, ', since it does not exist yet');
    const plan = await this.replayer.plan(current, options);
    const stream = prefixIn(current.environment_id, CANDIDATE_STREAM_PREFIX) + current.id;
    const event = newEvent<CandidateReplayed>(CANDIDATE_REPLAYED, {
      function_id: current.id,
      function_name: current.name,
      function_version: current.version,
      wasm_hash: definition.wasm_hash,
      actor_id: actor,
      recorded_at: new Date().toISOString(),
      ...(options.effects && { effects: true }),
      ...(options.allowFixed && { allow_fixed: true }),
    });
    await this.writers.inTurn(stream, async () =>
      this.log.append(stream, (await lastEvent(this.log, stream))?.version ?? 0, [event]),
    );
    return this.replayer.replay(plan, candidate, listener);
  }

  async verify(candidate: Candidate, verification: Verification): Promise<Verified> {
    const { strict, effects, listener } = verification;
    const builder = await this.replay(candidate, verification, listener);
    checkNoRegression(builder, verification);
    const { replayed: recordings, same, changed, fixed, effects_ignored } = builder.report();
    return {
      recordings,
      same,
      changed,
      strict,
      ...(effects && { effects }),
      ...(fixed > 0 && { fixed }),
      ...(effects_ignored > 0 && { effects_ignored }),
    };
  }
}
