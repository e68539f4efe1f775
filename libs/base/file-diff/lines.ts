const MAX_SHOWN_LINE = 2000;

/** With no byte-order mark, and a line feed after every line. */
export function normalised(text: string): string {
  const plain = text.replace(/^\ufeff/, '').replaceAll('\r\n', '\n');
  return plain === '' || plain.endsWith('\n') ? plain : `${plain}\n`;
}

/** The first `limit` lines, without their ends. */
export function linesOf(text: string, limit: number): string[] {
  return normalised(text)
    .split('\n', limit + 1)
    .slice(0, -1);
}

/** What fits on a screen of a line that may be megabytes long, and a remark on the rest. */
export function clipLine(line: string): { shown: string; remark: string } {
  if (line.length <= MAX_SHOWN_LINE) return { shown: line, remark: '' };
  const shown = line.slice(0, MAX_SHOWN_LINE).replace(/[\ud800-\udbff]$/, '');
  return { shown, remark: ` … cut from ${line.length.toLocaleString('en')} characters` };
}
