import { isUtf8 } from 'node:buffer';
import { escapeLines } from './escape';
import { size } from './format';
import { dim, note } from './print';

/** A pipe or a file gets them unchanged, and a terminal only harmless text. */
export function printBytes(bytes: Buffer, what: string): void {
  if (!process.stdout.isTTY) return void process.stdout.write(bytes);
  if (!isUtf8(bytes))
    return note(dim(`The ${what} is ${size(bytes.length)} of binary data. Send it to a file or a pipe.`));
  process.stdout.write(escapeLines(bytes.toString()).replace(/(?<=[^\n])$/, '\n'));
}
