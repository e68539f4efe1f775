import { messageOf, StoreUnavailableError } from '#base/errors';
import type { Logger } from '#base/logging';
import type { Stores } from './stores';

export const HEALTH_CHECK_MS = 2000;

/** Resolves with why the store cannot be used, if it cannot. */
export type Fault = Promise<string | undefined>;

/** Whether each store can be read and written. Every change of that is logged, once. */
export class StoreHealth {
  private readonly checks: Record<string, () => Promise<unknown>>;
  private readonly running = new Map<string, Fault>();
  private readonly logged = new Map<string, string | undefined>();
  private readonly sourceFaults = new Map<string, string>();

  constructor(
    { log, readRows, records, blobs }: Stores,
    private readonly logger: Logger,
  ) {
    this.checks = {
      event_log: () => Promise.all([log.head(), log.checkWritable()]),
      read_model: () => readRows.check(),
      // One MongoDB database holds all three, and `read_model` stands for it.
      ...(records !== readRows && { records: () => records.check(), blobs: () => blobs.check() }),
    };
  }

  /** By store. Callers share a check that is under way, so asking often costs the stores little. */
  check(): [store: string, fault: Fault][] {
    return Object.entries(this.checks).map(([store, check]) => {
      const fault =
        this.running.get(store) ?? this.run(store, check).finally(() => this.running.delete(store));
      this.running.set(store, fault);
      return [store, fault];
    });
  }

  /** Why trigger sources cannot be read. The process serves without them. */
  get warnings(): string[] {
    return [...this.sourceFaults.values()];
  }

  /** With no error, the source can be read again. */
  reportSource(source: string, error?: StoreUnavailableError): void {
    if (error) this.sourceFaults.set(source, `Trigger source: ${error.message}`);
    else this.sourceFaults.delete(source);
    this.logChange(source, error);
  }

  private async run(store: string, check: () => Promise<unknown>): Fault {
    try {
      await check();
      this.logChange(store);
      return undefined;
    } catch (error) {
      this.logChange(store, error);
      return messageOf(error);
    }
  }

  private logChange(store: string, error?: unknown): void {
    const fault = error === undefined ? undefined : messageOf(error);
    if (fault === this.logged.get(store)) return;
    this.logged.set(store, fault);
    if (fault === undefined) return this.logger.info({ store }, 'A store can be used again');
    const cause = error instanceof StoreUnavailableError ? messageOf(error.cause) : undefined;
    this.logger.error({ store, error: fault, cause }, 'A store cannot be used');
  }
}
