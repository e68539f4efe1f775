import { Injectable } from '@nestjs/common';
import { takeTurn } from '#base/async';
import { JsonText, stringifyExact, stringifyInTurns } from '#base/json';
import { Logger } from '#base/logging';
import { Cursors, DeliveryIntake, type DeliveryRequest, jsonPayload } from '#features/deliveries';
import { databaseInput, OPERATIONS, sortable, topicOf, TriggerIndex } from '#features/deliveries/domain';
import { ENTITY_KIND, EntityHistory, type EntityVersion } from '#features/entities';
import { feedEventOf } from '#features/feed';
import {
  eventTopic,
  FUNCTION_KIND,
  FunctionHistory,
  functionsTable,
  type FunctionState,
  functionVersionOf,
  tableTopic,
} from '#features/functions';
import { type Cause, causeIn } from '#platform/access';
import { Environments } from '#platform/environments';
import { versionOf } from '#platform/versioning';
import { environmentOf, EventLog, isUnder, type Position, START, type StoredEvent } from '#storage/event-log';
import { ReadModel } from '#storage/read-model';
import type { Source } from '../source';
import { LogCursor, type LogPart } from './log-cursor';

/** How often the cursor is saved while nothing fires. */
const IDLE_SAVE_MS = 5000;
/** A smaller event is parsed too quickly to need a turn of its own. */
const QUICK_BYTES = 64 * 1024;
const HISTORY_PAGE = 20;
/** Requests are stored once their payloads pass this, counting each as at least `REQUEST_BYTES`. */
const PENDING_BYTES = 512 * 1024;
const REQUEST_BYTES = 1024;

/** Fires Event triggers, and the Database triggers of entities, as the functions stood at each event's position. */
@Injectable()
export abstract class LogSource implements Source {
  abstract readonly task: string;
  protected abstract readonly part: LogPart;

  constructor(
    private readonly log: EventLog,
    private readonly readModel: ReadModel,
    private readonly functions: FunctionHistory,
    private readonly entities: EntityHistory,
    private readonly intake: DeliveryIntake,
    private readonly cursors: Cursors,
    private readonly logger: Logger,
    protected readonly environments: Environments,
  ) {}

  abstract run(signal: AbortSignal): Promise<void>;

  protected async follow(origin: Position, signal: AbortSignal): Promise<void> {
    const cursor = new LogCursor(this.part, this.log, this.cursors, this.logger);
    let place = await cursor.load(origin);
    const triggers = await this.triggersAt(place.position);
    let savedAt = performance.now();
    const range = { after: place.position, prefixes: this.part.prefixes };
    for await (const { events, position } of this.log.subscribe(range, signal)) {
      const hasFired = await this.fire(events, triggers, () => cursor.beforeFiring(place));
      const last = events.at(-1);
      place = {
        position,
        witness: last ? { stream: last.stream, version: last.version, id: last.id } : place.witness,
      };
      if (!hasFired && performance.now() - savedAt < IDLE_SAVE_MS) continue;
      await cursor.save(place);
      savedAt = performance.now();
    }
  }

  /** A small event can make a large payload, since an entity's change includes the version before it. */
  private async fire(
    events: StoredEvent[],
    triggers: TriggerIndex,
    beforeFiring: () => Promise<void>,
  ): Promise<boolean> {
    let hasFired = false;
    let pending: DeliveryRequest[] = [];
    let bytes = 0;
    for (const event of events) {
      if (event.bytes > QUICK_BYTES) await takeTurn();
      const requests = this.eventRequests(event, triggers);
      if (isUnder(event.stream, ENTITY_KIND.streamPrefix))
        requests.push(...(await this.entityRequests(event, triggers)));
      pending.push(...requests);
      for (const { payload } of requests) bytes += Math.max(payload.body.length, REQUEST_BYTES);
      if (pending.length === 0 || (bytes < PENDING_BYTES && event !== events.at(-1))) continue;
      await beforeFiring();
      await this.intake.acceptAll(pending);
      hasFired = true;
      pending = [];
      bytes = 0;
    }
    return hasFired;
  }

  private eventRequests(event: StoredEvent, triggers: TriggerIndex): DeliveryRequest[] {
    const topic = eventTopic(event.type);
    let targets = triggers.of(environmentOf(event.stream), topic);
    if (isUnder(event.stream, FUNCTION_KIND.streamPrefix)) {
      const { snapshot } = functionVersionOf(event);
      triggers.apply(snapshot);
      // The change that starts or stops a function's listening does not fire it.
      if (topicOf(snapshot) !== topic) targets = targets.filter(({ id }) => id !== snapshot.id);
    }
    if (targets.length === 0) return [];
    const shown = feedEventOf(event);
    const payload = jsonPayload(stringifyExact(shown), shown.actor, causeIn(event.data as Partial<Cause>));
    return targets.map((target) => ({ target, trigger: 'event', cause: [event.id], payload }));
  }

  private async entityRequests(event: StoredEvent, triggers: TriggerIndex): Promise<DeliveryRequest[]> {
    const entry: EntityVersion = versionOf(ENTITY_KIND, event);
    const functionsFor = (operation: string): FunctionState[] =>
      triggers.of(entry.snapshot.environment_id, tableTopic(entry.snapshot.entity_type, operation));
    // Only the version before tells the operation, and reading it is not worth it when nothing listens.
    if (OPERATIONS.flatMap(functionsFor).length === 0) return [];
    const change = await this.entities.rowChangeOf(entry);
    const asText = async (row: object | null): Promise<unknown> =>
      row && new JsonText(await stringifyInTurns(row));
    const input = databaseInput({
      ...change,
      old: await asText(change.old),
      new: await asText(change.new),
      source: 'entity',
      schema: null,
      timestamp: entry.recorded_at,
      source_timestamp: entry.recorded_at,
      sequence: sortable(entry.version),
    });
    const payload = jsonPayload(input, entry.actor_id, causeIn(entry));
    const cause = ['entity', event.id];
    return functionsFor(change.operation).map((target) => ({ target, trigger: 'database', cause, payload }));
  }

  private async triggersAt(position: Position): Promise<TriggerIndex> {
    if (position === START) return new TriggerIndex();
    return this.readModel.read(async (generation) => {
      const triggers = new TriggerIndex();
      for await (const rows of generation.scan(functionsTable)) {
        for (const { revision, value } of rows) {
          if (!this.part.holds(value.environment_id)) continue;
          const state = revision <= position ? value : await this.stateAt(position, value);
          if (state) triggers.apply(state);
        }
      }
      return triggers;
    });
  }

  private async stateAt(position: Position, latest: FunctionState): Promise<FunctionState | undefined> {
    for (let from_version = latest.version; from_version > 1;) {
      const { entries } = await this.functions.history(latest, { from_version, limit: HISTORY_PAGE });
      const found = entries.find((entry) => entry.position <= position);
      if (found) return found.snapshot;
      // A page of large versions ends early.
      from_version = entries.at(-1)?.version ?? 1;
    }
    return undefined;
  }
}
