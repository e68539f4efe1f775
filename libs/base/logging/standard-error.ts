import { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import pino from 'pino';
import { redact } from '#base/redaction';

const MAX_UNREAD_BYTES = 8 * 2 ** 20;
const FLUSH_MS = 2000;

const isPipe = (): boolean => process.stderr instanceof Socket && !process.stderr.isTTY;

/** A line that cannot be written, as on a full disk, is dropped: it must not end the process or pile up. */
function toFile(): pino.DestinationStream {
  const open = (): pino.DestinationStream =>
    pino.destination({ dest: 2, sync: true }).on('error', () => {
      destination = open();
    });
  let destination = open();
  return { write: (line) => destination.write(redact(line)) };
}

/** A reader that falls behind must not stop the service, so lines wait for it, up to a limit. */
function toPipe(): pino.DestinationStream {
  const { stderr } = process;
  let dropped = 0;
  stderr.on('error', () => undefined);
  stderr.on('drain', () => {
    if (dropped === 0) return;
    const msg = 'Log lines were dropped, since standard error was not being read';
    stderr.write(`${JSON.stringify({ level: 'warn', time: new Date().toISOString(), dropped, msg })}\n`);
    dropped = 0;
  });
  return {
    write(line) {
      if (stderr.writableLength > MAX_UNREAD_BYTES) dropped++;
      else stderr.write(redact(line));
    },
  };
}

let shared: pino.DestinationStream | undefined;

export function standardError(): pino.DestinationStream {
  return (shared ??= isPipe() ? toPipe() : toFile());
}

/** Gives a slow reader a moment to take the last lines, which an exit would lose. */
export async function flushLog(): Promise<void> {
  if (process.stderr.writableLength === 0) return;
  const written = new Promise((resolve) => process.stderr.write('', resolve));
  await Promise.race([written, sleep(FLUSH_MS, undefined, { ref: false })]);
}
