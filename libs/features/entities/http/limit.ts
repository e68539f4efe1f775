import { KIB, MIB, type SizeLimit } from '#platform/http';

/** Indented or escaped JSON is several times the size of the compact form that the limit counts. */
export const JSON_LIMIT: SizeLimit = {
  bytes: 4 * MIB,
  // With room for the fields beside the content, whose own size is checked exactly.
  compactBytes: 576 * KIB,
  message: "An entity's version, or one append of events, may be at most 512 KiB (524,288 bytes) of JSON",
};
