import { takeTurn } from '#base/async';
import { DEFAULT_ENVIRONMENT, isEnvironmentId } from '#base/environments';
import { AnnalError } from '#base/errors';
import {
  type EventLog,
  newEvent,
  type Position,
  retryOnConflict,
  STREAM_ROOT,
  type StoredEvent,
} from '#storage/event-log';

/** One stream for all, so that one read tells whether a process knows of every change. */
export const ENVIRONMENTS_STREAM = `${STREAM_ROOT}environments`;

const CREATED = 'EnvironmentCreated';
const DELETED = 'EnvironmentDeleted';
const EVENTS_PER_READ = 200;
const MAX_ENVIRONMENTS = 1000;

export interface Environment {
  id: string;
  description: string;
  /** Both are null for `default`. */
  created_at: string | null;
  created_by: string | null;
}

interface EnvironmentEvent {
  id: string;
  description?: string;
  actor_id: string;
  recorded_at: string;
}

const DEFAULT: Environment = { id: DEFAULT_ENVIRONMENT, description: '', created_at: null, created_by: null };

function environmentNotFound(id: string): AnnalError {
  return new AnnalError(
    'ENVIRONMENT_NOT_FOUND',
    `No environment has the id ${JSON.stringify(id.slice(0, 100))}. \`annal environments\` lists them.`,
  );
}

/** Which environments there are, in memory. Nothing here reads a store on behalf of `default`. */
export class Environments {
  /** Where the first was created. Nothing before it in the log belongs to one. */
  firstPosition?: Position;
  private readonly existing = new Map([[DEFAULT.id, DEFAULT]]);
  private readonly everCreated = new Set<string>();
  private version = 0;

  constructor(private readonly log: EventLog) {}

  /** Hears of other processes' changes until `signal` aborts. */
  async follow(signal: AbortSignal): Promise<void> {
    const after = await this.log.head();
    await this.catchUp();
    for await (const { events } of this.log.subscribe({ after, prefixes: [ENVIRONMENTS_STREAM] }, signal))
      for (const event of events) this.apply(event as StoredEvent<EnvironmentEvent>);
  }

  /** Resolves once every change that any process has acknowledged is here. */
  async catchUp(): Promise<void> {
    for (; ; await takeTurn()) {
      const range = { direction: 'forwards', from: this.version + 1, limit: EVENTS_PER_READ } as const;
      const events = await this.log.read<EnvironmentEvent>(ENVIRONMENTS_STREAM, range);
      for (const event of events) this.apply(event);
      if (events.length < EVENTS_PER_READ) return;
    }
  }

  /** Reads the log only for an id that it does not know. */
  async require(id: string): Promise<void> {
    if (!this.existing.has(id) && isEnvironmentId(id)) await this.catchUp();
    if (!this.existing.has(id)) throw environmentNotFound(id);
  }

  /** By id. */
  async list(): Promise<Environment[]> {
    await this.catchUp();
    return [...this.existing.values()].sort((a, b) => (a.id < b.id ? -1 : 1));
  }

  /** Deleted ones too, in the order in which they were first created. */
  idsEverCreated(): Iterable<string> {
    return this.everCreated;
  }

  async create(id: string, description: string, actor: string): Promise<Environment> {
    await this.change(CREATED, { id, description }, actor, () => {
      if (this.existing.has(id))
        throw new AnnalError('NAME_TAKEN', `An environment already has the id "${id}"`);
      if (this.existing.size < MAX_ENVIRONMENTS) return true;
      throw new AnnalError('INVALID_STATE', 'An installation may have 1,000 environments. Delete one first.');
    });
    return this.found(id);
  }

  /**
   * `checkEmpty` throws if the environment has a function. No transaction spans two streams, so it runs again after
   * the deletion, and whoever adds a function calls `keep` after that. One of the two sees the other's write.
   */
  async remove(id: string, actor: string, checkEmpty: () => Promise<void>): Promise<void> {
    if (id === DEFAULT_ENVIRONMENT)
      throw new AnnalError('INVALID_STATE', 'The environment "default" cannot be deleted');
    await this.catchUp();
    const { description } = this.found(id);
    await checkEmpty();
    await this.change(DELETED, { id }, actor, () => !!this.found(id));
    await checkEmpty().catch(async (error: unknown) => {
      await this.keep(id, actor, description);
      throw error;
    });
  }

  /** Creates it again if it has been deleted. */
  async keep(id: string, actor: string, description = ''): Promise<void> {
    if (id !== DEFAULT_ENVIRONMENT)
      await this.change(CREATED, { id, description }, actor, () => !this.existing.has(id));
  }

  private found(id: string): Environment {
    const environment = this.existing.get(id);
    if (!environment) throw environmentNotFound(id);
    return environment;
  }

  private change(
    type: string,
    subject: Pick<EnvironmentEvent, 'id' | 'description'>,
    actor_id: string,
    isWanted: () => boolean,
  ): Promise<void> {
    return retryOnConflict(this.log, async () => {
      await this.catchUp();
      if (!isWanted()) return;
      const event = newEvent(type, { ...subject, actor_id, recorded_at: new Date().toISOString() });
      this.apply({ ...event, ...(await this.log.append(ENVIRONMENTS_STREAM, this.version, [event])) });
    });
  }

  private apply({
    type,
    version,
    position,
    data,
  }: Omit<StoredEvent<EnvironmentEvent>, 'stream' | 'bytes'>): void {
    if (version !== this.version + 1) return;
    const { id, description = '', actor_id, recorded_at } = data;
    this.version = version;
    this.firstPosition ??= position;
    this.everCreated.add(id);
    if (type === DELETED) this.existing.delete(id);
    else this.existing.set(id, { id, description, created_at: recorded_at, created_by: actor_id });
  }
}
