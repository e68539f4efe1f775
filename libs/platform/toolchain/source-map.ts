import path from 'node:path';
import { unescape } from 'node:querystring';
import { decode, type SourceMapMappings } from '@jridgewell/sourcemap-codec';
import type { Bundle } from './bundle';
import type { Place } from './problems';

/** A line and a column of the bundle, counted from 1. */
export type Position = [line: number, column: number];

/** Leads from the bundle back to its sources. */
export class SourceMap {
  private readonly lines: SourceMapMappings;
  /** Undefined for the builder's own entry. */
  private readonly files: (string | undefined)[];

  constructor(private readonly bundle: Pick<Bundle, 'map' | 'folder' | 'ownFiles'>) {
    this.lines = decode(bundle.map.mappings);
    this.files = bundle.map.sources.map((source) => {
      const file = path.resolve(bundle.folder, source);
      if (source === '<stdin>') return undefined;
      return bundle.ownFiles.has(file) ? file : path.resolve(bundle.folder, unescape(source));
    });
  }

  placeOf([line, column]: Position): Place | undefined {
    const segments = this.lines[line - 1] ?? [];
    const segment = segments.findLast(([start]) => start < column) ?? segments[0];
    const file = segment && segment.length !== 1 && this.files[segment[1]];
    return file ? { file, line: Number(segment[2]) + 1, column: Number(segment[3]) + 1 } : undefined;
  }

  /**
   * What the runtime turns stack frames into places with: the files' names, and rows of a position, a file, a line and a
   * column. A package's file has one row, with line 0, which keeps the table small.
   */
  tableFor(nameOf: (file: string) => string): { files: string[]; rows: Int32Array } {
    const isOwn = this.files.map((file) => file !== undefined && this.bundle.ownFiles.has(file));
    const rows: number[] = [];
    let lastFile: number | undefined;
    this.lines.forEach((segments, index) => {
      for (const [column, file, ownLine = 0, ownColumn = 0] of segments) {
        if (file === undefined) continue;
        if (isOwn[file]) rows.push(index + 1, column + 1, file, ownLine + 1, ownColumn + 1);
        else if (file !== lastFile) rows.push(index + 1, column + 1, file, 0, 0);
        lastFile = file;
      }
    });
    return { files: this.files.map((file) => (file ? nameOf(file) : '')), rows: Int32Array.from(rows) };
  }
}
