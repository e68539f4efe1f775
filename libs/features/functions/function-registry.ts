import { Injectable, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import { type BackgroundTasks, Notifier } from '#base/async';
import { AnnalError } from '#base/errors';
import { backgroundTasks, Logger } from '#base/logging';
import { EventLog, type Position, prefixesOf } from '#storage/event-log';
import { ReadModel } from '#storage/read-model';
import { chooseVersion, type Split, splitOf, type VersionHint } from './domain/choose-version';
import { FUNCTION_KIND, type FunctionState } from './domain/definition';
import { FunctionHistory } from './function-history';
import { functionsTable, functionVersionOf } from './function-projection';

const CATCH_UP_WAIT_MS = 3000;

/**
 * The latest state of every function, in memory, so that a call reads no store. It starts from the read
 * model and then follows the log itself, and so stays current while the read model's store is down.
 */
@Injectable()
export class FunctionRegistry implements OnModuleInit, OnApplicationShutdown {
  private readonly byEnvironment = new Map<string, Map<string, FunctionState>>();
  private readonly byId = new Map<string, FunctionState>();
  /** By the function's id, for each whose latest state has a rollout. */
  private readonly splits = new Map<string, Split>();
  private readonly listeners = new Set<(state: FunctionState) => void>();
  private readonly moved = new Notifier();
  private readonly background: BackgroundTasks;
  private position?: Position;

  constructor(
    private readonly log: EventLog,
    private readonly readModel: ReadModel,
    private readonly history: FunctionHistory,
    logger: Logger,
  ) {
    this.background = backgroundTasks(logger);
  }

  onModuleInit(): void {
    this.background.repeat('follow function changes', 0, (signal) => this.follow(signal));
  }

  onApplicationShutdown(): Promise<void> {
    return this.background.stop();
  }

  /** False until the first load, before which a missing name proves nothing. */
  get isLoaded(): boolean {
    return this.position !== undefined;
  }

  /** The version that runs a call or a delivery. Nothing else decides that. */
  resolve(environment: string, name: string, hint?: VersionHint): FunctionState | undefined {
    const latest = this.named(environment, name);
    return chooseVersion(latest, hint, latest?.rollout && this.splits.get(latest.id));
  }

  /** The latest state, for what holds whichever version runs: status and trigger. Deleted ones are included. */
  named(environment: string, name: string): FunctionState | undefined {
    return this.byEnvironment.get(environment)?.get(name);
  }

  allIn(environment: string): Iterable<FunctionState> {
    return this.byEnvironment.get(environment)?.values() ?? [];
  }

  /** The latest states, and the baselines that run beside them. */
  *runningIn(environment: string): Iterable<FunctionState> {
    yield* this.allIn(environment);
    for (const { baseline } of this.splits.values())
      if (baseline.environment_id === environment) yield baseline;
  }

  /** The latest state of each function that has a rollout, in every environment. */
  inRollout(): FunctionState[] {
    return [...this.splits.keys()].flatMap((id) => this.byId.get(id) ?? []);
  }

  withId(id: string): FunctionState | undefined {
    return this.byId.get(id);
  }

  /** Of every environment. */
  all(): Iterable<FunctionState> {
    return this.byId.values();
  }

  /** Calls `listener` with each newer state. */
  onChange(listener: (state: FunctionState) => void): void {
    this.listeners.add(listener);
  }

  /** Also called by commands, so that a change is live in this process before it is answered. */
  async load(state: FunctionState): Promise<void> {
    const { rollout } = state;
    const isMissing = rollout && this.isNews(state) && !this.baselineOf(state);
    this.apply(
      state,
      isMissing ? (await this.history.at(state, rollout.baseline_version)).snapshot : undefined,
    );
  }

  /** Passes over a rollout whose baseline is not in memory. That one arrives a moment later, through `load`. */
  apply(state: FunctionState, baseline = this.baselineOf(state)): void {
    if (!this.isNews(state)) return;
    if (!state.rollout) this.splits.delete(state.id);
    else if (baseline) this.splits.set(state.id, splitOf(state, state.rollout, baseline));
    else return;
    const byName = this.byEnvironment.get(state.environment_id) ?? new Map<string, FunctionState>();
    this.byEnvironment.set(state.environment_id, byName.set(state.name, state));
    this.byId.set(state.id, state);
    for (const listener of this.listeners) listener(state);
  }

  /** Resolves once every change that any process has acknowledged is here. */
  async catchUp(): Promise<void> {
    await this.reach(await this.log.head());
  }

  async whenLoaded(): Promise<void> {
    await this.reach('');
  }

  private isNews({ id, version }: FunctionState): boolean {
    return version > (this.byId.get(id)?.version ?? 0);
  }

  private baselineOf({ id, rollout }: FunctionState): FunctionState | undefined {
    if (!rollout) return undefined;
    const known = [this.splits.get(id)?.baseline, this.byId.get(id)];
    return known.find((state) => state?.version === rollout.baseline_version);
  }

  private async reach(position: Position): Promise<void> {
    const reached = (): boolean => this.position !== undefined && this.position >= position;
    if (await this.moved.until(reached, CATCH_UP_WAIT_MS)) return;
    throw new AnnalError(
      'STORE_UNAVAILABLE',
      `Functions are still being read from ${this.log.store}; try again shortly`,
    );
  }

  private async follow(signal: AbortSignal): Promise<void> {
    const range = { after: await this.startingPoint(), prefixes: prefixesOf(FUNCTION_KIND.streamPrefix) };
    for await (const { events, position } of this.log.subscribe(range, signal)) {
      for (const event of events) await this.load(functionVersionOf(event).snapshot);
      this.advance(position);
    }
  }

  /** Loads after each break too, since the log may be an older copy, in which `position` is another place. */
  private async startingPoint(): Promise<Position> {
    const head = await this.log.head();
    try {
      await this.readModel.read(async (generation) => {
        for await (const rows of generation.scan(functionsTable))
          for (const { value } of rows) await this.load(value);
      }, head);
    } catch (error) {
      if (this.position === undefined) throw error;
      return this.position;
    }
    this.advance(head);
    return head;
  }

  private advance(position: Position): void {
    this.position = position;
    this.moved.notify();
  }
}
