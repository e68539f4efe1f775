/** So many turns in a row that each accept a connection make a burst. */
const BURST_TURNS = 4;
/** After this long, a burst no longer holds a request up. */
const MAX_WAIT_MS = 1000;
const HAND_OVERS_PER_TURN = 8;

interface Waiter {
  since: number;
  start(): void;
}

/**
 * Node accepts one connection in each turn of the event loop. If each one's request began at once, the turns would
 * be long, and a short call at the back of a burst would wait for them all. So a burst is accepted first.
 */
export class NewConnections {
  private readonly calls: Waiter[] = [];
  private readonly handOvers: Waiter[] = [];
  private acceptingTurns = 0;
  private hasAccepted = false;
  private isWatching = false;

  noteAccepted(): void {
    this.hasAccepted = true;
    this.watchTurn();
  }

  /** For a connection's first call, which is quick to start. */
  startCall(start: () => void): void {
    this.startAfterBurst(this.calls, start);
  }

  /** For giving a connection to Node's server, which takes long enough to be spread over turns. */
  startHandOver(start: () => void): void {
    this.startAfterBurst(this.handOvers, start);
  }

  private get isBurst(): boolean {
    return this.acceptingTurns >= BURST_TURNS;
  }

  private startAfterBurst(line: Waiter[], start: () => void): void {
    if (!this.isBurst && line.length === 0) return start();
    line.push({ since: performance.now(), start });
    this.watchTurn();
  }

  private watchTurn(): void {
    if (this.isWatching) return;
    this.isWatching = true;
    setImmediate(() => this.endTurn());
  }

  private endTurn(): void {
    this.acceptingTurns = this.hasAccepted ? this.acceptingTurns + 1 : 0;
    this.hasAccepted = false;
    this.isWatching = false;
    this.startSome(this.calls, Infinity);
    this.startSome(this.handOvers, HAND_OVERS_PER_TURN);
    if (this.acceptingTurns > 0 || this.handOvers.length > 0) this.watchTurn();
  }

  /** During a burst, one for each that is accepted is enough to keep the line from growing. */
  private startSome(line: Waiter[], most: number): void {
    const [first] = line;
    if (!first || (this.isBurst && performance.now() - first.since < MAX_WAIT_MS)) return;
    for (const waiter of line.splice(0, this.isBurst ? 1 : most)) waiter.start();
  }
}
