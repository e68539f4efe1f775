import { type Position, START } from '#storage/event-log';

/** Finds where the archive's cursors point in the new log: at the last event that came before each. */
export class CursorTranslation {
  /** The latest first. */
  private readonly ahead: Position[];
  private readonly passed = new Map<Position, Position>();
  private last = START;

  constructor(cursors: Position[]) {
    this.ahead = cursors.toSorted().reverse();
  }

  /** Takes each event's old and new position, in the log's order. */
  add(from: Position, to: Position): void {
    for (let next = this.ahead.at(-1); next !== undefined && next < from; next = this.ahead.at(-1)) {
      this.passed.set(next, this.last);
      this.ahead.pop();
    }
    this.last = to;
  }

  of(cursor: Position): Position {
    return this.passed.get(cursor) ?? this.last;
  }
}
