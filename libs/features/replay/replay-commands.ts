import {
  Command,
  CommandHandler,
  type ICommandHandler,
  type IQueryHandler,
  Query,
  QueryHandler,
} from '@nestjs/cqrs';
import type { Json } from '#base/json';
import { applyEdit, Binaries, FunctionHistory, hashOf } from '#features/functions';
import type { ProgressListener } from '#platform/http';
import { CandidateReplays } from './candidate-replays';
import type { Report } from './domain/report';
import { type ReplayOptions, Replayer } from './replayer';

/** A query, since it changes nothing. */
export class ReplayVersion extends Query<Report> {
  constructor(
    readonly environment: string,
    readonly name: string,
    readonly request: ReplayOptions & { version: number },
    readonly listener: ProgressListener,
  ) {
    super();
  }
}

@QueryHandler(ReplayVersion)
export class ReplayVersionHandler implements IQueryHandler<ReplayVersion> {
  constructor(
    private readonly history: FunctionHistory,
    private readonly replayer: Replayer,
  ) {}

  async execute({ environment, name, request, listener }: ReplayVersion): Promise<Report> {
    const { snapshot: current } = await this.history.existing(environment, name);
    const { snapshot } = await this.history.at(current, request.version);
    const builder = await this.replayer.replay(
      await this.replayer.plan(current, request),
      { definition: await this.history.openInTurns(snapshot) },
      listener,
    );
    return builder.report();
  }
}

export class ReplayCandidate extends Command<Report> {
  constructor(
    readonly environment: string,
    readonly name: string,
    readonly request: ReplayOptions & { wasm?: Buffer; config?: Json },
    readonly actor: string,
    readonly listener: ProgressListener,
  ) {
    super();
  }
}

@CommandHandler(ReplayCandidate)
export class ReplayCandidateHandler implements ICommandHandler<ReplayCandidate> {
  constructor(
    private readonly history: FunctionHistory,
    private readonly binaries: Binaries,
    private readonly replays: CandidateReplays,
  ) {}

  async execute({ environment, name, request, actor, listener }: ReplayCandidate): Promise<Report> {
    const { wasm, config } = request;
    const { snapshot: current } = await this.history.existing(environment, name);
    const definition = applyEdit(await this.history.openInTurns(current), {
      wasm_hash: wasm && (await hashOf(wasm)),
      config,
    });
    await this.binaries.checkRuns(current, definition, wasm);
    const builder = await this.replays.replay({ current, definition, wasm, actor }, request, listener);
    return builder.report();
  }
}
