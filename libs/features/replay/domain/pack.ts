import type { Failure, GuestRequest } from '#features/invocations/domain';
import type { Recording, Unreplayable } from './recording';

// A pack is a format byte, the length of a JSON index, that index, and each recording's input, output and trace.
const FORMAT = 1;
const INDEX_AT = 5;

interface IndexEntry {
  id: string;
  version: number;
  request: Omit<GuestRequest, 'body'>;
  reply?: { status: number; headers: string[] };
  failure?: Failure;
  lengths: [number, number, number];
}

const NOTHING = new Uint8Array();

/** Many recordings in one piece, so that they share a sealing and a write. */
export function encodePack(recordings: Recording[]): Buffer {
  const parts: Uint8Array[] = [];
  const entries = recordings.map((recording): IndexEntry | Unreplayable => {
    if ('reason' in recording) return recording;
    const { id, version, request, result, trace } = recording;
    const { body, ...rest } = request;
    const output = result.reply?.body ?? NOTHING;
    parts.push(body, output, trace);
    const reply = result.reply && { status: result.reply.status, headers: result.reply.headers };
    return {
      id,
      version,
      request: rest,
      reply,
      failure: result.failure,
      lengths: [body.length, output.length, trace.length],
    };
  });
  const index = Buffer.from(JSON.stringify(entries));
  const head = Buffer.alloc(INDEX_AT, FORMAT);
  head.writeUInt32LE(index.length, 1);
  return Buffer.concat([head, index, ...parts]);
}

export function decodePack(pack: Buffer): Recording[] {
  if (pack[0] !== FORMAT) throw new Error(`A pack of recordings has the unknown format ${pack[0]}`);
  let at = INDEX_AT;
  const take = (length: number): Buffer => {
    at += length;
    return pack.subarray(at - length, at);
  };
  const entries = JSON.parse(take(pack.readUInt32LE(1)).toString()) as (IndexEntry | Unreplayable)[];
  return entries.map((entry) => {
    if ('reason' in entry) return entry;
    const { id, version, request, reply, failure, lengths } = entry;
    const [input, output, trace] = [take(lengths[0]), take(lengths[1]), take(lengths[2])];
    const result = reply ? { reply: { ...reply, body: output }, failure } : { failure: failure as Failure };
    return { id, version, request: { ...request, body: input }, result, trace };
  });
}
