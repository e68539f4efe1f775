import { MessageChannel, type MessagePort } from 'node:worker_threads';

/** Smaller buffers may be parts of Node's shared pool, and are not worth the trouble. */
const MIN_BYTES = 16 * 1024;

let closedPort: MessagePort | undefined;

/**
 * Frees the memory behind bytes that nothing will read again, and leaves every view of it empty. Left to the collector,
 * each 64 MiB of such buffers costs a collection of the whole heap.
 */
export function freeNow({ buffer, length }: Uint8Array): void {
  if (length < MIN_BYTES || length !== buffer.byteLength || buffer instanceof SharedArrayBuffer) return;
  if (!closedPort) {
    closedPort = new MessageChannel().port1;
    closedPort.close();
  }
  // Node 20 has no ArrayBuffer.transfer. A message takes the memory with it, and a closed port drops the message.
  closedPort.postMessage(undefined, [buffer]);
}
