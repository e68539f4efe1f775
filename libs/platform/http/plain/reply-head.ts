import { STATUS_CODES } from 'node:http';

const OK_LINE = 'HTTP/1.1 200 OK\r\n';
const REMEMBERED_LINES = 8;

let date: string | undefined;

function dateLine(): string {
  if (date !== undefined) return date;
  const now = new Date();
  date = ['Date: ', now.toUTCString(), '\r\n'].join('');
  setTimeout(() => (date = undefined), 1000 - now.getMilliseconds()).unref();
  return date;
}

/** Replies in a row mostly have the same header at the same place, and one string is quicker to send than its parts. */
const lastLines: { name: string; value: string; line: string }[] = [];

function lineOf(place: number, name: string, value: string): string {
  const last = lastLines[place];
  if (last?.value === value && last.name === name) return last.line;
  // A guest's headers have been checked. This is for any other that might one day hold a user's text.
  if (/[\r\n]/.test(value)) throw new TypeError(`The header ${name} has a line break`);
  const line = [name, ': ', value, '\r\n'].join('');
  if (place < REMEMBERED_LINES) lastLines[place] = { name, value, line };
  return line;
}

/** The status line and the headers, with a Date. `headers` has lower-case names and values in turn. */
export function headOf(status: number, headers: string[]): string {
  let head = status === 200 ? OK_LINE : `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? 'unknown'}\r\n`;
  let hasDate = false;
  for (let at = 0; at < headers.length; at += 2) {
    const name = headers[at] as string;
    hasDate ||= name === 'date';
    head += lineOf(at / 2, name, headers[at + 1] as string);
  }
  return hasDate ? head : head + dateLine();
}
