import os from 'node:os';

export const whole = (value) => Math.round(value).toLocaleString('en-US');
export const decimal = (value) => value.toFixed(2);

/** Progress goes to stderr, so that stdout is the report alone. */
export function progress(message) {
  console.error(message);
}

export function describeMachine() {
  const memory = Math.round(os.totalmem() / 2 ** 30);
  const processor = `${os.availableParallelism()} cores (${os.cpus()[0]?.model})`;
  const busy = `load average ${decimal(os.loadavg()[0])} at the start`;
  return `${processor}, ${memory} GiB, ${os.type()} ${os.release()}, Node ${process.version}, ${busy}`;
}

/** Prints a Markdown table of texts: the first column aligned left, the others right. */
export function printTable(headings, rows) {
  const widths = headings.map((heading, i) =>
    Math.max(4, heading.length, ...rows.map((row) => row[i].length)),
  );
  const pad = (cell, i) => (i === 0 ? cell.padEnd(widths[i]) : cell.padStart(widths[i]));
  const rule = widths.map((width, i) => '-'.repeat(width - 1) + (i === 0 ? '-' : ':'));
  for (const row of [headings, rule, ...rows]) console.log(`| ${row.map(pad).join(' | ')} |`);
  console.log();
}
