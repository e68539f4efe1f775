import { Injectable } from '@nestjs/common';
import type { DeliveryInput, StoredDelivery } from '#features/deliveries';
import type { Position, StoredEvent } from '#storage/event-log';

const MAX_BYTES = 4 * 1024 * 1024;
/** Those of a paused function make way after this long. */
const KEPT_MS = 30_000;

interface Kept {
  input: DeliveryInput;
  position: Position;
  bytes: number;
  keptAt: number;
}

/** The inputs of new deliveries, kept as their events go by, so that a first attempt need not read the log. */
@Injectable()
export class RecentInputs {
  /** By delivery id, oldest first. */
  private readonly kept = new Map<string, Kept>();
  private bytes = 0;

  onEvent({ id, state, position }: StoredDelivery, { data, bytes }: StoredEvent): void {
    const { payload, size } = data as Partial<DeliveryInput>;
    this.forget(id);
    if (!payload || state !== 'pending' || !this.makeRoom(bytes)) return;
    this.kept.set(id, { input: { payload, size }, position, bytes, keptAt: performance.now() });
    this.bytes += bytes;
  }

  /** Only for a delivery that nothing has happened to since it was asked for. */
  get({ id, position }: StoredDelivery): DeliveryInput | undefined {
    const kept = this.kept.get(id);
    return kept?.position === position ? kept.input : undefined;
  }

  /** The oldest run first, so in a backlog it is the newest that are left out. */
  private makeRoom(bytes: number): boolean {
    const isFull = (): boolean => this.bytes + bytes > MAX_BYTES;
    if (!isFull()) return true;
    for (const [id, { keptAt }] of this.kept) {
      if (!isFull() || performance.now() - keptAt < KEPT_MS) break;
      this.forget(id);
    }
    return !isFull();
  }

  private forget(id: string): void {
    this.bytes -= this.kept.get(id)?.bytes ?? 0;
    this.kept.delete(id);
  }
}
