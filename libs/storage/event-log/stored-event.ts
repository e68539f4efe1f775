import { parseExact } from '#base/json';
import { type StoredEvent, USER_VALUES } from './domain';

export type EventHeader = Omit<StoredEvent, 'data' | 'bytes'>;

const decoder = new TextDecoder();

/** An event whose `data` is parsed when it is first read, so that one that no reader wants costs no parse. */
export function storedEventOf<Data = unknown>(
  { id, type, stream, version, position }: EventHeader,
  json: string | Uint8Array,
): StoredEvent<Data> {
  let unparsed: string | Uint8Array | undefined = json;
  let data: Data;
  const event = {
    id,
    type,
    get data(): Data {
      if (unparsed !== undefined) {
        data = parseExact(
          typeof unparsed === 'string' ? unparsed : decoder.decode(unparsed),
          USER_VALUES,
        ) as Data;
        unparsed = undefined;
      }
      return data;
    },
    stream,
    version,
    position,
  };
  return Object.defineProperty(event, 'bytes', { value: Buffer.byteLength(json) }) as StoredEvent<Data>;
}
