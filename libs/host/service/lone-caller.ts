import type { Socket } from 'node:net';
import { availableParallelism } from 'node:os';

/** Calls that are further apart than this gain too little from a thread that stays awake between them. */
const MAX_INTERVAL_MS = 0.3;

/**
 * Keeps the event loop turning while one connection sends call after call, and no other sends any. Waking a thread
 * that sleeps between such calls takes longer than a short call does.
 */
export class LoneCaller {
  /** On one core, the caller could not run meanwhile. */
  private readonly mayStayAwake = availableParallelism() > 1;
  private socket?: Socket;
  private nextCallDueBy = 0;
  private isAwake = false;

  noteCall(socket: Socket): void {
    if (socket !== this.socket) {
      this.socket = socket;
      this.nextCallDueBy = 0;
      return;
    }
    const now = performance.now();
    if (now < this.nextCallDueBy && this.mayStayAwake && !this.isAwake) this.stayAwake();
    this.nextCallDueBy = now + MAX_INTERVAL_MS;
  }

  private readonly stayAwake = (): void => {
    this.isAwake = performance.now() < this.nextCallDueBy;
    if (this.isAwake) setImmediate(this.stayAwake);
  };
}
