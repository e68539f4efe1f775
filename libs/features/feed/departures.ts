import type { Socket } from 'node:net';
import { takeTurn } from '#base/async';

/**
 * Calls `onLeft` once the subscriber has left. Thousands can leave at once, as when a proxy restarts, so their sockets
 * are closed in turns and not by Node's server, which would close them all in one. Gives the way to undo that.
 */
export function watchDeparture(socket: Socket, onLeft: () => void): () => void {
  const serversListeners = socket.listeners('end') as (() => void)[];
  const onEnd = (): void => void takeTurn().then(() => socket.destroy());
  const onClose = (): void => void takeTurn().then(onLeft);
  socket.removeAllListeners('end').on('end', onEnd).on('close', onClose);
  return () => {
    socket.off('end', onEnd).off('close', onClose);
    for (const listener of serversListeners) socket.on('end', listener);
  };
}
