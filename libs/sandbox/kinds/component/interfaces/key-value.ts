import { err, ok, type Variant } from '../abi/types';
import { ValuePipe } from '../call/pipes';
import type { Session } from '../call/session';
import { DefaultStore, type StoredValue, StoreError } from './default-store';
import { type Body, defineInterface } from './interface';

const WASI = { Error: 'variant{no-such-store, access-denied, other: string}', Bucket: 'borrow<bucket>' };
const SPIN = { Error: 'variant{store-table-full, no-such-store, access-denied, other: string}' };

/** A key, and what it held when a compare-and-swap began. */
interface Swap {
  store: DefaultStore;
  key: string;
  seen?: StoredValue;
}

function attempt(work: () => unknown): Variant {
  try {
    return ok(work());
  } catch (error) {
    if (error instanceof StoreError) return err({ tag: 'other', value: error.message });
    throw error;
  }
}

/** A function of a store, whose refusal becomes the result's error. */
function onStore<A extends unknown[]>(work: (store: DefaultStore, ...values: A) => unknown): Body {
  return (_session, store: DefaultStore, ...values: unknown[]) =>
    attempt(() => work(store, ...(values as A)));
}

function open(session: Session, name: string): Variant {
  return name === 'default' ? ok(new DefaultStore(session)) : err({ tag: 'no-such-store' });
}

function basics(resource: string): Record<string, Body> {
  return {
    [`${resource}.get(self, string) -> result<option<list<u8>>, Error>`]: onStore(
      (store, key: string) => store.get(key)?.value,
    ),
    [`${resource}.set(self, string, list<u8>) -> result<_, Error>`]: onStore(
      (store, key: string, value: Uint8Array) => store.set(key, value),
    ),
    [`${resource}.delete(self, string) -> result<_, Error>`]: onStore((store, key: string) =>
      store.delete(key),
    ),
    [`${resource}.exists(self, string) -> result<bool, Error>`]: onStore(
      (store, key: string) => store.get(key) !== undefined,
    ),
  };
}

/** Reads a value that the host will keep for the guest. */
function keep({ hold }: Session, store: DefaultStore, key: string): StoredValue | undefined {
  const found = store.get(key);
  hold(key.length + (found?.value.length ?? 0));
  return found;
}

function swap(session: Session, { store, key, seen }: Swap, value: Uint8Array): Variant {
  const result = attempt(() =>
    store.replace(key, value, seen) ? undefined : { store, key, seen: keep(session, store, key) },
  );
  if (result.tag === 'err') return err({ tag: 'store-error', value: result.value });
  return result.value ? err({ tag: 'cas-failed', value: result.value }) : result;
}

const BATCH_WRITES = {
  'set-many(Bucket, list<tuple<string, list<u8>>>) -> result<_, Error>': onStore(
    (store, pairs: [string, Uint8Array][]) => pairs.forEach(([key, value]) => store.set(key, value)),
  ),
  'delete-many(Bucket, list<string>) -> result<_, Error>': onStore((store, keys: string[]) =>
    keys.forEach((key) => store.delete(key)),
  ),
};
const WASI_STORE = { 'open(string) -> result<own<bucket>, Error>': open, ...basics('bucket') };
const SPIN_STORE = { 'store.open(string) -> result<own<store>, Error>': open, ...basics('store') };

export const KEY_VALUE = [
  defineInterface(
    ['wasi:keyvalue/store@0.2.0-draft2'],
    {
      ...WASI_STORE,
      'bucket.list-keys(self, option<string>) -> result<record{keys: list<string>, cursor: option<string>}, Error>':
        onStore((store, from?: string) => {
          const { keys, cursor } = store.page(from);
          return [keys, cursor];
        }),
    },
    WASI,
  ),
  defineInterface(
    ['wasi:keyvalue/atomics@0.2.0-draft2'],
    {
      'increment(Bucket, string, s64) -> result<s64, Error>': onStore((store, key: string, delta: bigint) =>
        store.add(key, delta),
      ),
      'cas.new(Bucket, string) -> result<own<cas>, Error>': (session, store: DefaultStore, key: string) =>
        attempt(() => ({ store, key, seen: keep(session, store, key) })),
      'cas.current(self) -> result<option<list<u8>>, Error>': (_session, { seen }: Swap) => ok(seen?.value),
      'swap(own<cas>, list<u8>) -> result<_, variant{store-error: Error, cas-failed: own<cas>}>': swap,
    },
    WASI,
  ),
  defineInterface(
    ['wasi:keyvalue/batch@0.2.0-draft2'],
    {
      ...BATCH_WRITES,
      'get-many(Bucket, list<string>) -> result<list<tuple<string, option<list<u8>>>>, Error>': (
        session,
        store: DefaultStore,
        keys: string[],
      ) => attempt(() => keys.map((key) => [key, keep(session, store, key)?.value])),
    },
    WASI,
  ),

  // The first draft, which wasmtime has.
  defineInterface(
    ['wasi:keyvalue/store@0.2.0-draft'],
    {
      ...WASI_STORE,
      'bucket.list-keys(self, option<u64>) -> result<record{keys: list<string>, cursor: option<u64>}, Error>':
        onStore((store, skipped?: bigint) => [store.allKeys().slice(Number(skipped ?? 0)), undefined]),
    },
    WASI,
  ),
  defineInterface(
    ['wasi:keyvalue/atomics@0.2.0-draft'],
    {
      'increment(Bucket, string, u64) -> result<u64, Error>': onStore((store, key: string, delta: bigint) =>
        store.add(key, delta),
      ),
    },
    WASI,
  ),
  defineInterface(
    ['wasi:keyvalue/batch@0.2.0-draft'],
    {
      ...BATCH_WRITES,
      'get-many(Bucket, list<string>) -> result<list<option<tuple<string, list<u8>>>>, Error>': (
        session,
        store: DefaultStore,
        keys: string[],
      ) =>
        attempt(() =>
          keys.map((key) => {
            const found = keep(session, store, key);
            return found && [key, found.value];
          }),
        ),
    },
    WASI,
  ),

  defineInterface(
    ['fermyon:spin/key-value@2.0.0'],
    {
      ...SPIN_STORE,
      'store.get-keys(self) -> result<list<string>, Error>': onStore((store) => store.allKeys()),
    },
    SPIN,
  ),
  defineInterface(
    ['spin:key-value/key-value@3.0.0'],
    {
      ...SPIN_STORE,
      'store.get-keys(self) -> tuple<stream<string>, future<result<_, Error>>>'(
        session,
        store: DefaultStore,
      ) {
        const result = attempt(() => store.allKeys());
        const keys = result.tag === 'ok' ? (result.value as string[]) : [];
        return [new ValuePipe(session.hold, keys).close(), session.settled(result)];
      },
    },
    SPIN,
  ),
];
