import type { ServerResponse } from 'node:http';
import type { Reservation } from '#base/memory';

export const STALL_MS = 10_000;

export function releaseWhenClosed(response: ServerResponse, reservation: Reservation): void {
  const { socket } = response.req;
  if (response.closed || socket.destroyed) return reservation.release();
  const release = (): void => {
    socket.off('close', release);
    reservation.release();
  };
  // A pipelined reply that never got its turn does not close with its socket.
  socket.once('close', release);
  response.once('close', release);
}

/** A reply stays in memory until its client has read it, so a client that stops reading is dropped. */
export function holdUntilRead(response: ServerResponse, reservation: Reservation): void {
  // Until the reply is sent, the silence is Annal's own. Sending it starts the timer again.
  response.setTimeout(STALL_MS, () => response.headersSent && response.destroy());
  releaseWhenClosed(response, reservation);
}
