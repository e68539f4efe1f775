const MOST_LISTED = 10_000;

/** What one check found. Past a bound it only counts, since one fault can spoil every row. */
export class Problems {
  private readonly listed: string[] = [];
  private unlisted = 0;

  constructor(private readonly place: string) {}

  add(problem: string): void {
    if (this.listed.length < MOST_LISTED) this.listed.push(problem);
    else this.unlisted++;
  }

  list(): string[] {
    return this.unlisted === 0 ? this.listed : [...this.listed, `And ${this.unlisted} more in ${this.place}`];
  }
}
