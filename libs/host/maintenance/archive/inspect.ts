import { faultOfKeyRow, KV_TABLE } from '#features/kv';
import { PRIMARY_TABLES } from '#host/service';
import type { Position } from '#storage/event-log';
import type { Progress } from '../progress';
import { damaged, readArchive } from './archive-reader';
import type { ArchivedRow, Contents, Keys, Manifest } from './format';

export const CURSORS_TABLE = 'cursors';

/** A row that points into the log, so it must be translated for another log. */
export type LogCursorRow = ArchivedRow & { value: { position: Position } };

export interface ArchiveSummary {
  manifest: Manifest;
  contents: Contents;
  keys?: Keys;
  cursors: LogCursorRow[];
}

export function isLogCursor(table: string, row: ArchivedRow): row is LogCursorRow {
  return (
    table === CURSORS_TABLE && typeof (row.value as { position?: unknown } | null)?.position === 'string'
  );
}

/** Reads the whole archive once, so that a damaged one is refused before anything is written. */
export async function inspectArchive(file: string, progress: Progress): Promise<ArchiveSummary> {
  const found: Partial<ArchiveSummary> = {};
  const cursors: LogCursorRow[] = [];
  const seen = { events: 0, rows: 0, blobs: 0 };
  for await (const part of readArchive(file)) {
    if (part.kind === 'manifest') found.manifest = part.manifest;
    else if (part.kind === 'keys') found.keys = part.keys;
    else if (part.kind === 'contents') found.contents = part.contents;
    else if (part.kind === 'events') seen.events += part.events.length;
    else if (part.kind === 'blob') seen.blobs++;
    else {
      if (!PRIMARY_TABLES.some(({ name }) => name === part.table))
        throw damaged(file, 'it holds an unknown table');
      const fault = part.table === KV_TABLE.name && part.rows.map(faultOfKeyRow).find(Boolean);
      if (fault) throw damaged(file, fault);
      seen.rows += part.rows.length;
      cursors.push(...part.rows.filter((row) => isLogCursor(part.table, row)));
    }
    progress('checking', seen.events + seen.rows + seen.blobs);
  }
  const { manifest, contents, keys } = found;
  if (!manifest || !contents) throw damaged(file, 'its first or last entry is missing');
  if (seen.events !== contents.events || seen.rows !== contents.rows || seen.blobs !== contents.blobs) {
    throw damaged(file, 'it does not hold all that it lists');
  }
  return { manifest, contents, keys, cursors };
}
