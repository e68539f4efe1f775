import { Injectable, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import { sleep } from '#base/async';
import { codeOf, messageOf } from '#base/errors';
import { Logger } from '#base/logging';
import { MemoryBudget } from '#base/memory';
import { redact } from '#base/redaction';
import { WorkThreads } from '#base/threads';
import {
  Cursors,
  DeliveryIntake,
  type DeliveryRequest,
  jsonPayload,
  MONGODB_SOURCE,
  REPORT_MS,
  SourceState,
  type StreamStart,
} from '#features/deliveries';
import { FunctionHistory, FunctionRegistry, type FunctionState } from '#features/functions';
import { INPUT_LIMIT } from '#features/invocations';
import { Environments } from '#platform/environments';
import { StoreHealth } from '#platform/installation';
import { Settings } from '#platform/settings';
import type { Source } from '../source';
import {
  type ChangeStream,
  SourceTimeoutError,
  SourceUnavailableError,
  StreamBrokenError,
  type StreamedChange,
  type Waiting,
} from './change-stream';
import { changeInputsTask, groupsOf, totalBytesOf } from './domain/change-inputs';
import { Watchers } from './watchers';

const SUSPENDED_POLL_MS = 500;
const HEALTH_NAME = 'mongodb_source';
/** How much BSON is turned into inputs at a time. */
const GROUP_BYTES = 1024 * 1024;
/** A token holds its document's key. A later one is saved instead of one that is too long for a row's revision. */
const MAX_SAVED_TOKEN_LENGTH = 4096;

type MatchedChange = StreamedChange & { targets: FunctionState[] };

/** For `/sources`, which keeps it. A refusal is clear without the driver's words. */
function causeOf(error: unknown): string {
  const cause = redact(messageOf((error as Error).cause ?? error));
  if (!(error instanceof SourceUnavailableError) || !error.diagnosis) return cause;
  return error.diagnosis.needsOperator ? error.message : `${error.message} (${cause})`;
}

/** Fires Database triggers from the change stream of the database at ANNAL_SOURCE_MONGO_URL, in ANNAL_SOURCE_ENVIRONMENT. */
@Injectable()
export class MongoSource implements Source, OnModuleInit, OnApplicationShutdown {
  readonly task = 'read the change stream';
  private readonly state: SourceState;
  private stream?: ChangeStream;
  private readonly watchers: Watchers;
  /** After a time-out, waiting is no sign of health until a batch comes. */
  private timeOutCause?: string;
  private isEnvironmentChecked = false;

  constructor(
    private readonly settings: Settings,
    private readonly registry: FunctionRegistry,
    private readonly intake: DeliveryIntake,
    private readonly logger: Logger,
    private readonly health: StoreHealth,
    private readonly threads: WorkThreads,
    private readonly memory: MemoryBudget,
    private readonly environments: Environments,
    history: FunctionHistory,
    cursors: Cursors,
  ) {
    this.state = new SourceState(MONGODB_SOURCE, settings.sourceEnvironment, cursors);
    this.watchers = new Watchers(settings.sourceEnvironment, registry, history);
  }

  /** Does not connect: a database that is down or refuses must hold up nothing else. */
  async onModuleInit(): Promise<void> {
    if (!this.settings.sourceMongoUrl) return;
    const { openMongoChangeStream } = await import('./adapters/mongo-change-stream.js');
    this.stream = await openMongoChangeStream(this.settings.sourceMongoUrl);
  }

  async onApplicationShutdown(): Promise<void> {
    await this.stream?.close();
  }

  get isConfigured(): boolean {
    return !!this.stream;
  }

  /** Returns whenever the stream has to be opened again. */
  async run(signal: AbortSignal): Promise<void> {
    const { stream } = this;
    if (!stream) return;
    if (!this.isEnvironmentChecked) await this.checkEnvironment();
    const cursor = await this.state.cursor();
    if (!cursor) return this.state.save({ epoch: 0, start: { time: Math.floor(performance.timeOrigin) } });
    if (cursor.suspension) return sleep(SUSPENDED_POLL_MS, signal);
    try {
      if (cursor.database !== undefined && cursor.database !== stream.database)
        throw new StreamBrokenError(
          `The saved resume position belongs to another database, ${cursor.database}`,
        );
      await this.read(stream, cursor.epoch, cursor.start, signal);
    } catch (error) {
      const cause = causeOf(error);
      this.timeOutCause = error instanceof SourceTimeoutError ? cause : undefined;
      if (error instanceof SourceUnavailableError) this.health.reportSource(HEALTH_NAME, error);
      if (!(error instanceof StreamBrokenError)) {
        await this.state.reportRetrying(cause);
        throw error;
      }
      this.logger.error({ cause }, 'The change stream is suspended until an admin resumes it');
      await this.state.save({ epoch: cursor.epoch + 1, suspension: { cause, at: Date.now() } });
    }
  }

  /** Only a warning, since it may be created later. */
  private async checkEnvironment(): Promise<void> {
    const environment_id = this.settings.sourceEnvironment;
    await this.environments.require(environment_id).catch((error: unknown) => {
      if (codeOf(error) !== 'ENVIRONMENT_NOT_FOUND') throw error;
      this.logger.warn(
        { environment_id },
        'ANNAL_SOURCE_ENVIRONMENT does not exist, so no change fires anything until it does',
      );
    });
    this.isEnvironmentChecked = true;
  }

  private async read(
    stream: ChangeStream,
    epoch: number,
    start: StreamStart,
    signal: AbortSignal,
  ): Promise<void> {
    await this.registry.catchUp();
    const watched = new Set(this.watchers.collectionsIn(stream.database));
    let reportedAt = -Infinity;
    let wasWaiting = false;
    let done: string | undefined;
    const save = async (): Promise<void> => {
      if (done) await this.state.save({ epoch, start: { token: done }, database: stream.database });
    };
    try {
      for await (const step of stream.read([...watched], start)) {
        // A function deployed before these changes may watch a collection that the stream leaves out.
        await this.registry.catchUp();
        if (this.watchers.collectionsIn(stream.database).some((name) => !watched.has(name))) return;
        const isWaiting = 'waitedMs' in step;
        if (!isWaiting) {
          this.timeOutCause = undefined;
          await this.accept(step.changes);
          if (step.token && step.token.length <= MAX_SAVED_TOKEN_LENGTH) done = step.token;
        }
        if (signal.aborted) return;
        const isReportDue = isWaiting || wasWaiting || performance.now() - reportedAt > REPORT_MS;
        wasWaiting = isWaiting;
        if (isReportDue || step.changes.length > 0) await save();
        if (!isReportDue) continue;
        if ((await this.state.cursor())?.epoch !== epoch) return;
        await this.report(isWaiting ? step : undefined);
        reportedAt = performance.now();
      }
    } finally {
      await save();
    }
  }

  private async report(waiting?: Waiting): Promise<void> {
    if (this.timeOutCause) return this.state.reportRetrying(this.timeOutCause);
    if (waiting?.isStalled) {
      const problem = 'has stopped working on the change stream. Check its load, its locks and the network';
      const error = new SourceUnavailableError('MongoDB', 'No progress', { problem, needsOperator: false });
      this.health.reportSource(HEALTH_NAME, error);
      return this.state.reportRetrying(error.message);
    }
    this.health.reportSource(HEALTH_NAME);
    const seconds = waiting && Math.round(waiting.waitedMs / 1000);
    await this.state.reportRunning(
      waiting ? `Catching up: MongoDB has been searching its oplog for ${seconds} s` : null,
    );
  }

  /** In the stream's order. */
  private async accept(changes: StreamedChange[]): Promise<void> {
    const matched = await Promise.all(
      changes.map(async (change) => ({ ...change, targets: await this.watchers.targetsOf(change) })),
    );
    const wanted = matched.filter(({ targets }) => targets.length > 0);
    const held = this.memory.charge('bodies', totalBytesOf(changes));
    try {
      for (const group of groupsOf(wanted, GROUP_BYTES))
        await this.intake.acceptAll(await this.requestsOf(group));
    } finally {
      held.release();
    }
  }

  private async requestsOf(group: MatchedChange[]): Promise<DeliveryRequest[]> {
    const raw = group.map(({ targets, ...change }) => change);
    const inputs = await this.threads.run(changeInputsTask, totalBytesOf(raw), raw, INPUT_LIMIT);
    return inputs.flatMap(({ input, flaw }, index): DeliveryRequest[] => {
      const { targets, token } = group[index] as MatchedChange;
      const payload = jsonPayload(input);
      return targets.map((target) => ({
        target,
        trigger: 'database',
        cause: ['mongodb', token],
        payload,
        flaw,
      }));
    });
  }
}
