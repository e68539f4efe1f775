import { bytesOf, memoryFor } from '../batches';
import type { LogPage, LogRange } from '../event-log';
import type { Allowance, Held } from './allowance';

const KEEP_MS = 1000;

interface Kept {
  page: LogPage;
  memory: number;
  held: Held;
  expiry: NodeJS.Timeout;
}

const keyOf = ({ after, prefixes }: LogRange): string => JSON.stringify([after, prefixes]);

/** Lets feeds that catch up together, as after a restart, share the reading and encoding of each page. */
export class RecentPages {
  /** The least recently used is first. */
  private readonly pages = new Map<string, Kept>();
  private memory = 0;

  constructor(private readonly allowance: Allowance) {}

  get(range: LogRange): LogPage | undefined {
    const key = keyOf(range);
    const kept = this.pages.get(key);
    if (!kept) return undefined;
    this.pages.delete(key);
    this.pages.set(key, kept);
    kept.expiry.refresh();
    return kept.page;
  }

  /** Only for a page that ends before the log does, since a later read of any other would differ. */
  keep(range: LogRange, page: LogPage): void {
    const key = keyOf(range);
    const memory = memoryFor(page.events.length, bytesOf(page.events));
    const room = this.allowance.limit / 2 - memory;
    if (room < 0 || this.pages.has(key)) return;
    for (const oldest of this.pages.keys()) if (this.memory > room) this.drop(oldest);
    const expiry = setTimeout(() => this.drop(key), KEEP_MS).unref();
    this.pages.set(key, { page, memory, held: this.allowance.charge(memory), expiry });
    this.memory += memory;
  }

  private drop(key: string): void {
    const kept = this.pages.get(key);
    if (!kept) return;
    this.pages.delete(key);
    clearTimeout(kept.expiry);
    this.memory -= kept.memory;
    kept.held.resize(0);
  }
}
