import { type BackgroundTasks, Notifier } from '#base/async';
import { AnnalError, codeOf } from '#base/errors';
import { backgroundTasks, type Logger } from '#base/logging';
import { type EventLog, type Position, START } from '#storage/event-log';
import { isInLog } from './checkpoint';
import type { Generation } from './generation';
import type { Generations } from './generations';

const CATCH_UP_WAIT_MS = 3000;
const SWITCH_POLL_MS = 500;

interface ActiveGeneration {
  generation: Generation;
  position: Position;
  /** The last checkpoint that is known to have been stored. */
  stored: Position;
  leave: AbortController;
}

/** Keeps the read model up with the log, and lets queries read it once it holds every acknowledged write. */
export class ReadModel {
  private readonly background: BackgroundTasks;
  private readonly moved = new Notifier();
  private followed?: ActiveGeneration;
  private failure?: Error;
  private failures = 0;
  private awaited?: { head: Position; since: number };

  constructor(
    private readonly log: EventLog,
    private readonly generations: Generations,
    private readonly logger: Logger,
  ) {
    this.background = backgroundTasks(logger);
  }

  start(): void {
    this.background.repeat('project events', 0, (signal) =>
      this.follow(signal).catch((error: Error) => {
        this.failure = error;
        this.failures++;
        this.moved.notify();
        throw error;
      }),
    );
    this.background.repeat('watch for a rebuilt read model', SWITCH_POLL_MS, () => this.watch());
  }

  stop(): Promise<void> {
    return this.background.stop();
  }

  /** How far this process has projected. */
  get position(): Position {
    return this.followed?.position ?? START;
  }

  /** For how long an event has been known to wait for the projector. */
  get lagMs(): number {
    return this.awaited && this.position < this.awaited.head ? Date.now() - this.awaited.since : 0;
  }

  /** Resolves when more has been projected, or after `ms`. */
  changed(ms: number, signal?: AbortSignal): Promise<void> {
    return this.moved.wait(ms, signal);
  }

  /**
   * Runs `query` on a read model that holds the log up to `upTo`: by default, everything acknowledged so far
   * by any process. `query` runs again if a rebuild replaced the generation under it.
   */
  async read<T>(query: (generation: Generation) => Promise<T>, upTo?: Position): Promise<T> {
    const position = upTo ?? (await this.log.head());
    for (;;) {
      const generation = await this.reach(position);
      try {
        const result = await query(generation);
        if (await this.isCurrent(generation)) return result;
      } catch (error) {
        if (codeOf(error) === 'STORE_UNAVAILABLE' || (await this.isCurrent(generation))) throw error;
      }
    }
  }

  /** Notices a rebuilt or emptied generation, and how long the head has been out of reach. */
  private async watch(): Promise<void> {
    if (this.awaited && this.position >= this.awaited.head) this.awaited = undefined;
    this.awaited ??= { head: await this.log.head(), since: Date.now() };
    const { followed } = this;
    if (followed && (await this.isCurrent(followed.generation))) await this.isIntact(followed);
  }

  private async reach(position: Position): Promise<Generation> {
    const reached = (): Generation | undefined =>
      this.followed && this.followed.position >= position ? this.followed.generation : undefined;
    // One failure may be a dropped connection, which the next try mends.
    const failureLimit = this.failures + 2;
    await this.moved.until(() => !!reached() || this.failures >= failureLimit, CATCH_UP_WAIT_MS);
    const generation = reached();
    if (generation) return generation;
    if (this.failure instanceof AnnalError) throw this.failure;
    throw new AnnalError(
      'STORE_UNAVAILABLE',
      `The read model in ${this.generations.store} is still catching up with the log; try again shortly`,
    );
  }

  private async isCurrent(generation: Generation): Promise<boolean> {
    if ((await this.generations.current()).prefix === generation.prefix) return true;
    if (this.followed?.generation === generation) this.leave(this.followed);
    return false;
  }

  /** A store that was wiped or restored has lost rows, which carrying on from memory would never bring back. */
  private async isIntact(followed: ActiveGeneration): Promise<boolean> {
    const { stored, generation } = followed;
    if ((await generation.checkpoint()).position >= stored) return true;
    this.leave(followed);
    return false;
  }

  private leave(followed: ActiveGeneration): void {
    followed.leave.abort();
    if (this.followed === followed) this.followed = undefined;
  }

  private async follow(stopping: AbortSignal): Promise<void> {
    const generation = await this.generations.open();
    let checkpoint = await generation.checkpoint();
    if (!(await isInLog(checkpoint, this.log))) return this.abandon(generation);

    const { position } = checkpoint;
    const followed = { generation, position, stored: position, leave: new AbortController() };
    const leave = (): void => followed.leave.abort();
    stopping.addEventListener('abort', leave);
    try {
      if (stopping.aborted) return;
      [this.followed, this.failure] = [followed, undefined];
      this.moved.notify();
      for await (const batch of this.log.subscribe({ after: position }, followed.leave.signal)) {
        const stores = batch.events.length > 0;
        if (stores && !(await this.isIntact(followed))) return;
        checkpoint = await generation.apply(batch, checkpoint);
        if (stores) followed.stored = checkpoint.position;
        followed.position = checkpoint.position;
        this.moved.notify();
      }
    } catch (error) {
      // Writing to a generation that a rebuild has just dropped is no fault.
      if (codeOf(error) === 'STORE_UNAVAILABLE' || (await this.isCurrent(generation))) throw error;
    } finally {
      stopping.removeEventListener('abort', leave);
      if (this.followed === followed) this.followed = undefined;
    }
  }

  /** The log was restored from an older copy, so the rows describe events that it does not hold. */
  private async abandon(generation: Generation): Promise<void> {
    this.logger.warn({}, "The read model's checkpoint is not in the event log, so it is being built afresh");
    await this.generations.replace(generation, await this.generations.draft());
  }
}
