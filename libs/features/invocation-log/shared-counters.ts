import { randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import {
  revisionOf,
  type Row,
  type RowStore,
  type Table,
  type TableWrite,
  tableWrite,
} from '#storage/row-store';
import { type Receipt, RECEIPT_MS, receiptsTable } from './tables';

/** The most rows that one counter can have. It has about one for each process that adds to it at the same time. */
export const SLOTS = 64;
const ROWS_PER_WRITE = 500;
const REMEMBERED_ROWS = 4000;

export interface CounterKind<Value> {
  table: Table<Value>;
  sum(a: Value, b: Value): Value;
}

type SignedRow<Value> = Row<Value & { writer?: string }>;

/** A write of which it is not yet known whether it won. */
interface Attempt<Value> {
  counter: string;
  increment: Value;
  row: SignedRow<Value>;
  /** For the process that wrote the row before, if that was another. */
  receipt?: Row<Receipt>;
  time: number;
}

/**
 * Counters that every process merges its increments into, so that a restart adds no row. A count never moves from
 * one row to another, which keeps the plain sum of a counter's rows right at every moment.
 *
 * A write is a compare-and-set: it has the revision after the one that it builds on, and the store keeps only the
 * first such write. The writer reads the row back to learn whether it won. Whoever replaces another's row first
 * leaves it a receipt, so the answer is still there after a pause. The loser of a race moves on to the next slot.
 */
export class SharedCounters<Value> {
  private readonly writer = randomBytes(8).toString('hex');
  private readonly increments = new Map<string, Value>();
  /** Rows as this process last wrote them, which saves reading them again. */
  private readonly written = new LRUCache<string, SignedRow<Value>>({ max: REMEMBERED_ROWS });
  private attempts: Attempt<Value>[] = [];
  private slot = 0;

  constructor(
    private readonly records: RowStore,
    private readonly kind: CounterKind<Value>,
  ) {}

  get waiting(): number {
    return this.increments.size + this.attempts.length;
  }

  /** What is yet to be added to this counter. The caller may add to it until the next `prepare`. */
  increment(counter: string, zero: Value): Value {
    const increment = this.increments.get(counter) ?? zero;
    this.increments.set(counter, increment);
    return increment;
  }

  /** The changes to write next. They stay the same until `confirm` succeeds, so a retry adds nothing twice. */
  async prepare(): Promise<TableWrite[]> {
    if (this.attempts.length === 0) this.attempts = await this.nextAttempts();
    const receipts = this.attempts.flatMap(({ receipt }) => receipt ?? []);
    const rows = this.attempts.map(({ row }) => row);
    return [tableWrite(receiptsTable, receipts), tableWrite<Value>(this.kind.table, rows)].filter(
      (change) => change.rows.length > 0,
    );
  }

  /** Call it once the prepared changes are written. Increments that lost a race wait for the next write. */
  async confirm(): Promise<void> {
    const stored = await this.read<SignedRow<Value>['value']>(
      this.kind.table,
      this.attempts.map(({ row }) => row.key),
    );
    // A row that was expired or rolled back since tells nothing of the race, and the same write can be made again.
    if (this.attempts.some(({ row }) => (stored.get(row.key)?.revision ?? '') < row.revision))
      throw new Error(`${this.records.store} does not show a count that it has just stored`);
    const replaced = this.attempts.filter(({ row }) => stored.get(row.key)?.value.writer !== this.writer);
    const receipts = await this.read(
      receiptsTable,
      replaced.map(({ row }) => receiptKey(row.key, this.writer)),
    );
    for (const { row } of this.attempts) this.written.set(row.key, row);
    for (const { row } of replaced) this.written.delete(row.key);
    const lost = replaced.filter(({ row, time }) => {
      const hasReceipt = receipts.get(receiptKey(row.key, this.writer))?.revision === row.revision;
      // The receipt of so old a write may have expired, and adding again could count its calls twice.
      return !hasReceipt && Date.now() - time < RECEIPT_MS;
    });
    for (const { counter, increment } of lost) {
      const newer = this.increments.get(counter);
      this.increments.set(counter, newer ? this.kind.sum(increment, newer) : increment);
    }
    if (lost.length > 0) this.slot = (this.slot + 1) % SLOTS;
    this.attempts = [];
  }

  private async nextAttempts(): Promise<Attempt<Value>[]> {
    const due: { counter: string; increment: Value; key: string; known?: SignedRow<Value> }[] = [];
    for (const [counter, increment] of this.increments) {
      const key = `${counter}:slot-${this.slot}`;
      due.push({ counter, increment, key, known: this.written.get(key) });
      if (due.length === ROWS_PER_WRITE) break;
    }
    const unknownKeys = due.filter(({ known }) => !known).map(({ key }) => key);
    const stored = await this.read<SignedRow<Value>['value']>(this.kind.table, unknownKeys);
    for (const { counter } of due) this.increments.delete(counter);
    const time = Date.now();
    return due.map(({ counter, increment, key, known }) => {
      const base = known ?? stored.get(key);
      const value = { ...(base ? this.kind.sum(base.value, increment) : increment), writer: this.writer };
      const row = { key, revision: revisionOf(Number(base?.revision ?? 0) + 1), value };
      return { counter, increment, row, receipt: base && this.receiptFor(base, time), time };
    });
  }

  private receiptFor({ key, revision, value }: SignedRow<Value>, time: number): Row<Receipt> | undefined {
    if (value.writer === undefined || value.writer === this.writer) return undefined;
    return { key: receiptKey(key, value.writer), revision, value: { time } };
  }

  private async read<Stored>(table: Table<Stored>, keys: string[]): Promise<Map<string, Row<Stored>>> {
    if (keys.length === 0) return new Map();
    const rows = await this.records.find(table, { where: { key: { oneOf: keys } }, limit: keys.length });
    return new Map(rows.map((row) => [row.key, row]));
  }
}

function receiptKey(rowKey: string, writer: string): string {
  return `${rowKey}:${writer}`;
}
