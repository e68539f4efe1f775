import { MemoryBudget, type Reservation } from '#base/memory';
import { MIB } from './body';

/** A full page as text and as values, or two versions and their diff. */
const WORK_BYTES = 16 * MIB;
const WAIT_MS = 5000;

/** Admits the making of pages, diffs and reports. Each kind gets half their share, so none shuts out the rest. */
export class PageMemory {
  private readonly budgetsByKind = new Map<string, MemoryBudget>();

  constructor(private readonly memory: MemoryBudget) {}

  /** Waits its turn, or throws OVERLOADED. `work` completes "no memory to spare for …", and names the kind. */
  async admit(work: string): Promise<Pick<Reservation, 'release'>> {
    const ofKind = this.budgetsByKind.get(work) ?? new MemoryBudget(this.memory.limit / 2);
    this.budgetsByKind.set(work, ofKind);
    const bytes = Math.min(WORK_BYTES, Math.floor(ofKind.usage('pages').limit));
    const place = await ofKind.reserve('pages', bytes, work, WAIT_MS).catch(() => {
      throw this.memory.refuse('pages', work);
    });
    const held = await this.memory.reserve('pages', bytes, work, WAIT_MS).catch((error: unknown) => {
      place.release();
      throw error;
    });
    return {
      release() {
        held.release();
        place.release();
      },
    };
  }
}
