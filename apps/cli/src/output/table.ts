import stringWidth from 'string-width';
import { escapeText } from './escape';
import { dim, note, say, type Span, type Styled, toStyled } from './print';

const GAP = '  ';
const LEAST_CUT_WIDTH = 16;

export type Cell = Span | null | undefined;

/**
 * Headings and what stands under each. Marks may end a heading: `>` sets the column to the right, `…` lets it be
 * cut to fit, and `?` leaves it out when it is empty.
 */
export type Columns<Row> = Record<string, (row: Row) => Cell>;

function widthOf(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : stringWidth(text);
}

function shown(cell: Cell): Styled {
  const { text, style } = toStyled(cell === null || cell === undefined || cell === '' ? dim('-') : cell);
  return { text: escapeText(text), style };
}

function cut(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  let kept = '';
  for (const { segment } of new Intl.Segmenter().segment(text)) {
    if (widthOf(kept + segment) >= width) break;
    kept += segment;
  }
  return `${kept}…`;
}

/** Narrows the columns that may be cut, last first, until the table fits the terminal. A pipe gets everything. */
function fit(widths: number[], headings: string[]): number[] {
  const total = widths.reduce((sum, width) => sum + width + GAP.length, -GAP.length);
  let excess = total - (process.stdout.columns || Infinity);
  return widths.reduceRight<number[]>((fitted, width, column) => {
    const spare = headings[column]?.includes('…') ? Math.max(0, width - LEAST_CUT_WIDTH) : 0;
    const taken = Math.max(0, Math.min(spare, excess));
    excess -= taken;
    return [width - taken, ...fitted];
  }, []);
}

export function printTable<Row>(rows: Row[], columns: Columns<Row>, ifEmpty: string): void {
  if (rows.length === 0) return note(ifEmpty);
  const kept = Object.entries(columns).filter(
    ([heading, cellOf]) => !heading.includes('?') || rows.some(cellOf),
  );
  const headings = kept.map(([heading]) => heading);
  const lines = [
    headings.map((heading) => dim(heading.replace(/[>…?]+$/, ''))),
    ...rows.map((row) => kept.map(([, cellOf]) => shown(cellOf(row)))),
  ];
  const widest = (column: number): number =>
    lines.reduce((most, line) => Math.max(most, widthOf(line[column]?.text ?? '')), 0);
  const widths = fit(
    headings.map((_, column) => widest(column)),
    headings,
  );
  for (const line of lines) {
    const spans = line.flatMap(({ text: whole, style }, column): Span[] => {
      const width = widths[column] ?? 0;
      const cell = { text: cut(whole, width), style };
      const padding = ' '.repeat(Math.max(0, width - widthOf(cell.text)));
      const gap = column === 0 ? '' : GAP;
      if (headings[column]?.includes('>')) return [gap, padding, cell];
      return [gap, cell, column === line.length - 1 ? '' : padding];
    });
    say(...spans);
  }
}

/** One thing's fields, a line each, or several lines for a list. Undefined ones are left out. */
export function printFields(fields: Record<string, Cell | Cell[]>): void {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  const width = Math.max(...given.map(([label]) => label.length));
  for (const [label, value] of given) {
    const cells = [value].flat();
    for (const [index, cell] of (cells.length > 0 ? cells : [null]).entries())
      say(dim((index === 0 ? label : '').padEnd(width)), GAP, shown(cell));
  }
}
