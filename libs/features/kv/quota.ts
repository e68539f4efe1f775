import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { KeyedQueue } from '#base/async';
import { AnnalError, messageOf } from '#base/errors';
import { Logger } from '#base/logging';
import { Settings } from '#platform/settings';
import { type Amounts, type StoreUsage, UsageRows } from './usage-rows';

const SAVE_MS = 200;
/** How old this process's copy of a store's usage may be. */
const TRUST_MS = 1000;
/** The part of the limit that a process may have changed without the others knowing. */
const UNSAVED_SHARE = 1 / 64;
const NEARLY_FULL = 0.9;
/** A full store is counted again, in case a crash lost deletes. A count may take a hundredth of the time. */
const RECOUNT_PAUSE = { leastMs: 1000, msPerKey: 0.5 };
/** A refusal waits for a count of up to this many keys. */
const QUICK_COUNT_KEYS = 2000;

/** What this process knows of one store. */
interface Account {
  saved: StoreUsage;
  readAt: number;
  /** Made by this process, and not yet added to the store's row. */
  unsaved: Amounts;
  changedAt: number;
  /** Bytes of writes that are under way, and of changes that are being saved. */
  inFlight: number;
  /** Writes and syncs that are under way. An account is forgotten only when there are none. */
  users: number;
  recount?: Promise<void>;
}

/** Room for one write. */
export interface Allowance {
  /** False if the store is too full to grow by this much more. */
  take(bytes: number): boolean;
  /** Ends the allowance, with what the write changed. It never throws. */
  settle(change?: Amounts): Promise<void>;
}

/** Keeps each store within about ANNAL_MAX_KV_BYTES, without a second write for each write. */
@Injectable()
export class Quota implements OnApplicationShutdown {
  readonly limit: number;
  private readonly accounts = new Map<string, Account>();
  private readonly saves = new KeyedQueue();
  private readonly stopping = new AbortController();
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly rows: UsageRows,
    private readonly logger: Logger,
    settings: Settings,
  ) {
    this.limit = settings.maxKvBytes;
  }

  async onApplicationShutdown(): Promise<void> {
    this.stopping.abort();
    clearTimeout(this.timer);
    await this.saveAll();
  }

  async allowance(store: string): Promise<Allowance> {
    const account = this.accountOf(store);
    account.users++;
    if (this.isStale(account)) {
      await this.sync(store, () => this.isStale(account)).catch((error: unknown) => {
        account.users--;
        throw error;
      });
    }
    let taken = 0;
    return {
      take: (bytes) => {
        if (bytes > 0 && this.bytesOf(account) + bytes > this.limit) return false;
        account.inFlight += bytes;
        taken += bytes;
        return true;
      },
      settle: async (change) => {
        account.inFlight -= taken;
        account.users--;
        if (change) await this.record(store, change);
      },
    };
  }

  /** Notes a change that has been made. It never throws, since the change stands whether or not this is saved. */
  async record(store: string, { bytes, keys }: Amounts): Promise<void> {
    if (bytes === 0 && keys === 0) return;
    const account = this.accountOf(store);
    // Whoever makes room in a full store expects every process to know at once.
    const makesRoom = bytes < 0 && this.bytesOf(account) > this.limit * NEARLY_FULL;
    account.unsaved = { bytes: account.unsaved.bytes + bytes, keys: account.unsaved.keys + keys };
    account.changedAt = Date.now();
    if (makesRoom || Math.abs(account.unsaved.bytes) > this.limit * UNSAVED_SHARE) await this.save(store);
  }

  /** Makes sure of the store's usage before a write is refused for it. */
  async recheck(store: string): Promise<void> {
    const asked = performance.now();
    await this.sync(store, ({ readAt }) => readAt < asked);
    const account = this.accountOf(store);
    const { keys, counted_at } = account.saved;
    if (Date.now() - counted_at > Math.max(RECOUNT_PAUSE.leastMs, keys * RECOUNT_PAUSE.msPerKey)) {
      account.recount ??= this.recount(store)
        .catch((error: unknown) => this.warn(store, error))
        .finally(() => (account.recount = undefined));
    }
    if (keys <= QUICK_COUNT_KEYS) await account.recount;
  }

  async recount(store: string): Promise<void> {
    await this.sync(store);
    await this.rows.recount(store, this.stopping.signal);
    await this.sync(store);
  }

  async usage(store: string): Promise<Amounts> {
    const { bytes, keys } = (await this.sync(store)).saved;
    return { bytes: Math.max(0, bytes), keys: Math.max(0, keys) };
  }

  full(store: string, bytes: number): AnnalError {
    const [held, more, limit] = [this.bytesOf(this.accountOf(store)), bytes, this.limit].map((count) =>
      count.toLocaleString('en'),
    );
    return new AnnalError(
      'STORE_FULL',
      `The store ${JSON.stringify(store)} is full: it holds about ${held} of ${limit} bytes, and this write needs ${more} more. Delete keys, or raise ANNAL_MAX_KV_BYTES.`,
    );
  }

  private bytesOf({ saved, unsaved, inFlight }: Account): number {
    return Math.max(0, saved.bytes + unsaved.bytes + inFlight);
  }

  private isStale({ readAt }: Account): boolean {
    return performance.now() - readAt > TRUST_MS;
  }

  private accountOf(store: string): Account {
    if (!this.timer && !this.stopping.signal.aborted)
      this.timer = setTimeout(() => void this.saveAll(), SAVE_MS).unref();
    let account = this.accounts.get(store);
    if (!account) {
      const saved = { store, bytes: 0, keys: 0, counted_at: 0 };
      account = {
        saved,
        readAt: -Infinity,
        unsaved: { bytes: 0, keys: 0 },
        changedAt: 0,
        inFlight: 0,
        users: 0,
      };
      this.accounts.set(store, account);
    }
    return account;
  }

  private async saveAll(): Promise<void> {
    this.timer = undefined;
    const saves: Promise<void>[] = [];
    for (const [store, account] of this.accounts) {
      const isIdle = account.users === 0 && !account.recount && this.isStale(account);
      if (hasUnsaved(account)) saves.push(this.save(store));
      else if (isIdle) this.accounts.delete(store);
    }
    await Promise.all(saves);
  }

  private async save(store: string): Promise<void> {
    await this.sync(store, hasUnsaved).catch((error: unknown) => this.warn(store, error));
  }

  /** Saves this process's changes and learns the others', unless a sync that it waited for has made that needless. */
  private sync(store: string, isNeeded: (account: Account) => boolean = () => true): Promise<Account> {
    return this.saves.run(store, async () => {
      const account = this.accountOf(store);
      if (!isNeeded(account)) return account;
      const { unsaved, changedAt } = account;
      const saving = hasUnsaved(account) ? this.rows.add(store, unsaved, changedAt) : this.rows.read(store);
      const began = performance.now();
      // A save that fails may have gone through, so it is not made again.
      account.unsaved = { bytes: 0, keys: 0 };
      account.inFlight += unsaved.bytes;
      account.users++;
      try {
        account.saved = await saving;
      } finally {
        account.inFlight -= unsaved.bytes;
        account.users--;
      }
      account.readAt = began;
      return account;
    });
  }

  private warn(store: string, error: unknown): void {
    this.logger.warn(
      { store, error: messageOf(error) },
      "A store's size could not be saved, and will be counted again",
    );
  }
}

function hasUnsaved({ unsaved }: Account): boolean {
  return unsaved.bytes !== 0 || unsaved.keys !== 0;
}
