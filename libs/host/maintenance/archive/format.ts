import { z } from 'zod';

// An archive is a gzipped tar of these entries, in this order. docs/backup.md describes them.
export const MANIFEST = 'manifest.json';
export const KEYS = 'keys.json';
export const ROWS = 'rows/';
export const EVENTS = 'events/';
export const BLOBS = 'blobs/';
export const CONTENTS = 'contents.json';

export const ARCHIVE_FORMAT = 'annal-archive';

/** An archive has the lowest version that holds its data, so an older release reads it unless it would lose some. */
export const ARCHIVE_VERSIONS = { first: 1, withLaterTables: 2, withEnvironments: 3 } as const;
export const NEWEST_ARCHIVE_VERSION = Math.max(...Object.values(ARCHIVE_VERSIONS));

export const manifestSchema = z.object({
  format: z.literal(ARCHIVE_FORMAT),
  format_version: z.int(),
  id: z.string(),
  created_at: z.string(),
});

export const keysSchema = z.object({ current: z.string(), previous: z.array(z.string()) });

export const contentsSchema = z.object({
  events: z.int(),
  rows: z.int(),
  blobs: z.int(),
  key_ids: z.array(z.string()),
});

export const eventSchema = z.object({
  stream: z.string(),
  version: z.int().min(1),
  position: z.string(),
  id: z.uuid(),
  type: z.string(),
  data: z.unknown(),
});

export const rowSchema = z.object({ key: z.string(), revision: z.string(), value: z.unknown() });

export type Manifest = z.output<typeof manifestSchema>;
export type Keys = z.output<typeof keysSchema>;
export type Contents = z.output<typeof contentsSchema>;
export type ArchivedEvent = z.output<typeof eventSchema>;
export type ArchivedRow = z.output<typeof rowSchema>;
