import { createHash, randomBytes } from 'node:crypto';
import { revisionOf, type RowStore, type Table, tableWrite } from '#storage/row-store';
import { Generation } from './generation';
import type { Projection } from './projection';

interface Pointer {
  prefix: string;
  sequence: number;
}

const pointerTable: Table<Pointer> = { name: 'read_model', columns: {}, indexes: [] };
const GENERATION_TABLE = /^rm_[0-9a-f]{8}_[0-9a-f]+_/;

/**
 * Which generation readers use. There is a pointer for each layout of tables and each log, so a release with
 * other projections builds a read model of its own while the release before it still serves.
 */
export class Generations {
  private readonly layout: string;

  constructor(
    private readonly rows: RowStore,
    private readonly projections: readonly Projection[],
    installationId: string,
  ) {
    const parts = projections.map(({ name, revision }) => `${name}@${revision}`).sort();
    this.layout = createHash('sha256')
      .update([installationId, ...parts].join())
      .digest('hex')
      .slice(0, 8);
  }

  get store(): string {
    return this.rows.store;
  }

  /** The current generation, with its tables in place. */
  async open(): Promise<Generation> {
    await this.rows.create([pointerTable]);
    const generation = await this.current();
    await generation.create();
    return generation;
  }

  async current(): Promise<Generation> {
    return new Generation(this.rows, this.projections, (await this.pointer()).prefix);
  }

  /** An empty generation that no reader uses yet. */
  async draft(): Promise<Generation> {
    await this.rows.create([pointerTable]);
    const generation = new Generation(
      this.rows,
      this.projections,
      this.prefixFor(randomBytes(4).toString('hex')),
    );
    await generation.create();
    return generation;
  }

  /** Of several processes that replace the same generation, one wins. Says whether this one did. */
  async replace(old: Generation, next: Generation): Promise<boolean> {
    const pointer = await this.pointer();
    if (pointer.prefix !== old.prefix) return false;
    const value = { prefix: next.prefix, sequence: pointer.sequence + 1 };
    await this.rows.write([
      tableWrite(pointerTable, [{ key: this.layout, revision: revisionOf(value.sequence), value }]),
    ]);
    return (await this.pointer()).prefix === next.prefix;
  }

  /** The tables of every generation, of any layout. */
  async tableNames(): Promise<string[]> {
    return (await this.rows.tableNames()).filter((name) => GENERATION_TABLE.test(name));
  }

  /** Drops these tables, but never the current generation's. */
  async drop(tableNames: string[]): Promise<void> {
    const { prefix } = await this.pointer();
    for (const name of tableNames) if (!name.startsWith(prefix)) await this.rows.drop(name);
  }

  private async pointer(): Promise<Pointer> {
    return (
      (await this.rows.get(pointerTable, this.layout))?.value ?? { prefix: this.prefixFor('0'), sequence: 0 }
    );
  }

  private prefixFor(generationId: string): string {
    return `rm_${this.layout}_${generationId}_`;
  }
}
