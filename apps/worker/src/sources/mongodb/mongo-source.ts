import { Injectable, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import { sleep, withDeadline } from '#base/async';
import { messageOf, SetupError } from '#base/errors';
import { Logger } from '#base/logging';
import { redact } from '#base/redaction';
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
import { databaseInput, topicOf } from '#features/deliveries/domain';
import {
  FunctionHistory,
  FunctionRegistry,
  type FunctionState,
  tableTopic,
  triggerAs,
} from '#features/functions';
import { StoreHealth } from '#platform/installation';
import { Settings } from '#platform/settings';
import type { Source } from '../source';
import {
  type ChangeStream,
  SourceUnavailableError,
  StreamBrokenError,
  type StreamedChange,
} from './change-stream';

const SUSPENDED_POLL_MS = 500;
const START_CHECK_MS = 5000;
const HEALTH_NAME = 'mongodb_source';

/** For `/sources`, which keeps it. A refusal is clear without the driver's words. */
function causeOf(error: unknown): string {
  const cause = redact(messageOf((error as Error).cause ?? error));
  if (!(error instanceof SourceUnavailableError) || !error.diagnosis) return cause;
  return error.diagnosis.needsOperator ? error.message : `${error.message} (${cause})`;
}

/** Fires Database triggers from the change stream of the database at ANNAL_SOURCE_MONGO_URL. */
@Injectable()
export class MongoSource implements Source, OnModuleInit, OnApplicationShutdown {
  readonly task = 'read the change stream';
  private readonly state: SourceState;
  private stream?: ChangeStream;
  /** The functions that have a Database trigger, paused ones too: they may have been active at a change's time. */
  private readonly watchers = new Map<string, FunctionState>();
  private byTable?: Map<string, FunctionState[]>;

  constructor(
    private readonly settings: Settings,
    private readonly registry: FunctionRegistry,
    private readonly history: FunctionHistory,
    private readonly intake: DeliveryIntake,
    private readonly logger: Logger,
    private readonly health: StoreHealth,
    cursors: Cursors,
  ) {
    this.state = new SourceState(MONGODB_SOURCE, cursors);
    registry.onChange((changed) => {
      if (this.watchers.delete(changed.id)) this.byTable = undefined;
      if (changed.is_deleted || !triggerAs('Database', changed.trigger)) return;
      this.watchers.set(changed.id, changed);
      this.byTable = undefined;
    });
  }

  async onModuleInit(): Promise<void> {
    if (!this.settings.sourceMongoUrl) return;
    const { openMongoChangeStream } = await import('./adapters/mongo-change-stream.js');
    this.stream = await openMongoChangeStream(this.settings.sourceMongoUrl);
    await this.checkAtStart(this.stream);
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
      if (error instanceof SourceUnavailableError) this.health.reportSource(HEALTH_NAME, error);
      if (!(error instanceof StreamBrokenError)) {
        await this.state.report(cause);
        throw error;
      }
      this.logger.error({ cause }, 'The change stream is suspended until an admin resumes it');
      await this.state.save({ epoch: cursor.epoch + 1, suspension: { cause, at: Date.now() } });
    }
  }

  /** A database that is merely down is read once it is back, and holds up nothing else. */
  private async checkAtStart(stream: ChangeStream): Promise<void> {
    try {
      await withDeadline(stream.check(), START_CHECK_MS, () => new Error('No answer'));
    } catch (error) {
      if (!(error instanceof SourceUnavailableError)) return;
      if (error.diagnosis?.needsOperator) throw new SetupError(`ANNAL_SOURCE_MONGO_URL: ${error.message}.`);
      this.health.reportSource(HEALTH_NAME, error);
    }
  }

  private async read(
    stream: ChangeStream,
    epoch: number,
    start: StreamStart,
    signal: AbortSignal,
  ): Promise<void> {
    await this.registry.catchUp();
    const tables = new Set(this.tables().keys());
    let reportedAt = -Infinity;
    const save = async (token: string | undefined): Promise<void> => {
      if (token) await this.state.save({ epoch, start: { token }, database: stream.database });
    };
    let done: string | undefined;
    try {
      for await (const { changes, token } of stream.read([...tables], start)) {
        // A function deployed before these changes may watch a table that the stream leaves out.
        await this.registry.catchUp();
        if ([...this.tables().keys()].some((table) => !tables.has(table))) return;
        const requests = (await Promise.all(changes.map((change) => this.requestsFor(change)))).flat();
        await this.intake.acceptAll(requests);
        done = token;
        if (signal.aborted) return;
        const isReportDue = performance.now() - reportedAt > REPORT_MS;
        if (requests.length > 0 || isReportDue) await save(done);
        if (!isReportDue) continue;
        if ((await this.state.cursor())?.epoch !== epoch) return;
        this.health.reportSource(HEALTH_NAME);
        await this.state.report(null);
        reportedAt = performance.now();
      }
    } finally {
      await save(done);
    }
  }

  private tables(): Map<string, FunctionState[]> {
    if (this.byTable) return this.byTable;
    this.byTable = new Map();
    for (const watcher of this.watchers.values()) {
      const table = triggerAs('Database', watcher.trigger)?.table ?? '';
      if (!this.byTable.get(table)?.push(watcher)) this.byTable.set(table, [watcher]);
    }
    return this.byTable;
  }

  /** A change that is read late fires the functions that were listening when it happened. */
  private async requestsFor(change: StreamedChange): Promise<DeliveryRequest[]> {
    const targets: FunctionState[] = [];
    for (const latest of this.tables().get(change.table) ?? []) {
      const isLater = Date.parse(latest.updated_at) > change.time;
      const then = isLater
        ? (await this.history.asOf(latest.id, latest.version, change.time))?.snapshot
        : latest;
      if (then && topicOf(then) === tableTopic(change.table, change.operation)) targets.push(then);
    }
    if (targets.length === 0) return [];
    const payload = jsonPayload(databaseInput(change));
    return targets.map((target) => ({
      target,
      trigger: 'database',
      cause: ['mongodb', change.token],
      payload,
    }));
  }
}
