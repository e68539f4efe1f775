import { halt } from '../../../host/host';
import { err, ok, type Variant } from '../abi/types';
import type { Hold } from '../call/handles';
import type { Body } from './interface';

/** Twice what may be sent, so that the limit on a request or reply is what a guest usually meets. */
const MAX_BYTES = 128 * 1024;
const ENTRY_BYTES = 16;
/** Host memory for each byte that counts towards MAX_BYTES, in the worst case of many tiny entries. */
const HELD_PER_BYTE = 8;

export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;
/** They belong to a connection, which the host manages. */
const FORBIDDEN =
  /^(connection|keep-alive|proxy-(authenticate|authorization|connection)|transfer-encoding|upgrade|host|http2-settings)$/i;

/** A value has one character for each byte. */
type Entry = [name: string, value: string];

const textOf = (bytes: Uint8Array): string => Buffer.from(bytes).toString('latin1');
const bytesOf = (text: string): Uint8Array => Buffer.from(text, 'latin1');
const sizeOf = (entries: readonly Entry[]): number =>
  entries.reduce((sum, [name, value]) => sum + name.length + value.length + ENTRY_BYTES, 0);

/** Headers or trailers. */
export class Fields {
  entries: readonly Entry[] = [];
  private heldBytes = 0;

  constructor(
    private readonly hold: Hold,
    private readonly isMutable = true,
  ) {}

  /** What has arrived. The values are text. */
  static received(hold: Hold, pairs: [string, string][]): Fields {
    const allowed = pairs.filter(([name]) => !FORBIDDEN.test(name));
    return new Fields(hold, false).keep(allowed.map(([name, text]) => [name, textOf(Buffer.from(text))]));
  }

  get(name: string): string[] {
    const wanted = name.toLowerCase();
    return this.entries.filter(([own]) => own.toLowerCase() === wanted).map(([, value]) => value);
  }

  /** Adds entries, in place of all those called `replaced`. */
  change(added: [string, Uint8Array][], replaced?: string): Variant {
    const entries = added.map(([name, value]): Entry => [name, textOf(value)]);
    for (const [name, value] of replaced === undefined ? entries : [[replaced, ''] as Entry, ...entries]) {
      if (!TOKEN.test(name) || !VALUE.test(value)) return err({ tag: 'invalid-syntax' });
      if (FORBIDDEN.test(name)) return err({ tag: 'forbidden' });
    }
    if (!this.isMutable) return err({ tag: 'immutable' });
    const unwanted = replaced?.toLowerCase();
    const all = this.entries.filter(([name]) => name.toLowerCase() !== unwanted).concat(entries);
    if (sizeOf(all) > MAX_BYTES)
      throw halt('FUNCTION_ERROR', `The function's headers are over the limit of ${MAX_BYTES} bytes.`);
    this.keep(all);
    return ok();
  }

  copy(isMutable: boolean): Fields {
    return new Fields(this.hold, isMutable).keep(this.entries);
  }

  drop(): void {
    this.keep([]);
  }

  private keep(entries: readonly Entry[]): this {
    const bytes = HELD_PER_BYTE * sizeOf(entries);
    this.hold(bytes - this.heldBytes);
    [this.entries, this.heldBytes] = [entries, bytes];
    return this;
  }
}

const entriesOf: Body = (_session, self: Fields) =>
  self.entries.map(([name, value]) => [name, bytesOf(value)]);

/** Of both 0.2 and 0.3, each with its own HeaderError. */
export const FIELDS: Record<string, Body> = {
  'fields.constructor() -> own<fields>': ({ hold }) => new Fields(hold),
  'fields.from-list(list<tuple<string, list<u8>>>) -> result<own<fields>, HeaderError>'(
    { hold },
    entries: [string, Uint8Array][],
  ) {
    const fields = new Fields(hold);
    const result = fields.change(entries);
    return result.tag === 'ok' ? ok(fields) : result;
  },
  'fields.get(self, string) -> list<list<u8>>': (_session, self: Fields, name: string) =>
    self.get(name).map(bytesOf),
  'fields.has(self, string) -> bool': (_session, self: Fields, name: string) => self.get(name).length > 0,
  'fields.set(self, string, list<list<u8>>) -> result<_, HeaderError>': (
    _session,
    self: Fields,
    name: string,
    values: Uint8Array[],
  ) =>
    self.change(
      values.map((value) => [name, value]),
      name,
    ),
  'fields.delete(self, string) -> result<_, HeaderError>': (_session, self: Fields, name: string) =>
    self.change([], name),
  'fields.get-and-delete(self, string) -> result<list<list<u8>>, HeaderError>'(
    _session,
    self: Fields,
    name: string,
  ) {
    const values = self.get(name).map(bytesOf);
    const result = self.change([], name);
    return result.tag === 'ok' ? ok(values) : result;
  },
  'fields.append(self, string, list<u8>) -> result<_, HeaderError>': (
    _session,
    self: Fields,
    name: string,
    value: Uint8Array,
  ) => self.change([[name, value]]),
  'fields.entries(self) -> list<tuple<string, list<u8>>>': entriesOf,
  'fields.copy-all(self) -> list<tuple<string, list<u8>>>': entriesOf,
  'fields.clone(self) -> own<fields>': (_session, self: Fields) => self.copy(true),
};
