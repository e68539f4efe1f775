import { isUtf8 } from 'node:buffer';
import type { Divergence, KeptBody } from '#sandbox';
import type { Masker } from '#sandbox/domain';
import { changesBetween, formOf, jsonBytesOf, jsonOf, SHOWN_BYTES } from './body-diff';
import type { ReplayResult, RequestBodies, ShownBody } from './report';

const SHOWN_URL_BYTES = 2048;
/** For the bodies and diffs of all of one call's requests. */
const BODIES_BYTES = 256 * 1024;
/** Shown ahead of a difference that lies deep in a body. */
const LEAD_BYTES = 256;

const NOTES = {
  notRecorded: 'The recording has only a hash of this body, so there is no diff.',
  tooLarge: 'The bodies are too large to compare, and the parts that were kept are alike.',
  onlySecrets: 'The bodies differ only in a secret.',
  onlyLayout: 'The bodies hold the same values, in another order or spelling.',
  noRoom: "There was no room for this request's body.",
};

interface MaskedBody {
  bytes: Buffer;
  size: number;
  isCut: boolean;
  isText: boolean;
}

function masked({ base64, size }: KeptBody, masker: Masker): MaskedBody {
  const bytes = Buffer.from(base64, 'base64');
  const isCut = bytes.length < size;
  // A cut may have gone through a character.
  const isText = (isCut ? [0, 1, 2, 3] : [0]).some((spare) =>
    isUtf8(bytes.subarray(0, bytes.length - spare)),
  );
  return { bytes: masker.maskBytes(bytes, bytes.length, isCut), size, isCut, isText };
}

function shown({ bytes, size, isCut, isText }: MaskedBody, offset = 0): ShownBody {
  const end = offset + SHOWN_BYTES;
  return {
    body: bytes.toString(isText ? 'utf8' : 'base64', offset, end),
    size,
    offset: offset || undefined,
    is_base64: isText ? undefined : true,
    truncated: isCut || bytes.length > end || undefined,
  };
}

function commonStart(first: Buffer, second: Buffer): number {
  let length = 0;
  while (length < first.length && first[length] === second[length]) length++;
  return length;
}

function comparedBodies(before: MaskedBody, after: MaskedBody): RequestBodies {
  const alike = commonStart(before.bytes, after.bytes);
  const endsAlike = ({ bytes }: MaskedBody): boolean => bytes.length === alike;
  const from = (offset: number): RequestBodies => ({
    recorded_body: shown(before, offset),
    replayed_body: shown(after, offset),
  });
  if ([before, after].some((body) => body.isCut && endsAlike(body)))
    return { ...from(0), note: NOTES.tooLarge };
  if (endsAlike(before) && endsAlike(after)) return { ...from(0), note: NOTES.onlySecrets };

  const bodies = from(alike < SHOWN_BYTES ? 0 : alike - LEAD_BYTES);
  if (before.isCut || after.isCut) return bodies;
  const changes =
    changesBetween(jsonOf(before.bytes), jsonOf(after.bytes)) ??
    changesBetween(formOf(before.bytes), formOf(after.bytes));
  const isAlike = changes?.changes?.length === 0 && !changes.changes_truncated;
  return { ...bodies, ...changes, note: isAlike ? NOTES.onlyLayout : undefined };
}

function bodiesOf({ kind, recordedBody, replayedBody }: Divergence, masker: Masker): RequestBodies {
  const [before, after] = [recordedBody, replayedBody].map((body) => body && masked(body, masker));
  if (before && after) return comparedBodies(before, after);
  const bodies = { recorded_body: before && shown(before), replayed_body: after && shown(after) };
  if (!before && kind !== 'unrecorded_request') return { ...bodies, note: NOTES.notRecorded };
  if (!after && kind !== 'request_not_made') return { ...bodies, note: NOTES.noRoom };
  return bodies;
}

/** What a result says of the requests that differed, masked and of bounded size. */
export function reportRequests(
  divergences: Divergence[],
  masker: Masker,
): Pick<ReplayResult, 'divergences' | 'missing_requests'> {
  const mask = (text: string): string => masker.maskBytes(Buffer.from(text), SHOWN_URL_BYTES).toString();
  const made: ReplayResult['divergences'] = [];
  const missing: ReplayResult['missing_requests'] = [];
  let room = BODIES_BYTES;
  for (const divergence of divergences) {
    const bodies = room > 0 ? bodiesOf(divergence, masker) : { note: NOTES.noRoom };
    room -= jsonBytesOf(bodies);
    const { kind, method, url } = divergence;
    const request = { method: mask(method), url: mask(url), ...bodies };
    if (kind === 'request_not_made') missing.push(request);
    else made.push({ kind, ...request });
  }
  return { divergences: made, missing_requests: missing.length > 0 ? missing : undefined };
}
