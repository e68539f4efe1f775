/** Gathers the items that one turn of the event loop brings, and passes them on one after another when its I/O is done. */
export class Batcher<Item> {
  private items: Item[] = [];

  /** `take` must not throw. */
  constructor(private readonly take: (item: Item) => void) {}

  add(item: Item): void {
    if (this.items.push(item) === 1) setImmediate(this.flush);
  }

  private readonly flush = (): void => {
    const { items } = this;
    this.items = [];
    for (const item of items) this.take(item);
  };
}
