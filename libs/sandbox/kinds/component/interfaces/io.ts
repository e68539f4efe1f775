import { trap } from '../abi/guest';
import { err, ok, type Variant } from '../abi/types';
import { type BytePipe, checkBodySize } from '../call/pipes';
import type { Session } from '../call/session';
import { type Awaited, READY } from '../call/waits';
import { defineInterface, partial } from './interface';

// Both kinds of stream are BytePipes. All input has arrived before the guest sees it, so no stream ever blocks.

const CLOSED = err({ tag: 'closed' });
const WRITE_PERMIT = 1024n * 1024n;

const isWritable = (pipe: BytePipe): boolean => !pipe.isClosed && !pipe.isAbandoned;

function read(_session: Session, pipe: BytePipe, most: bigint): Variant {
  return pipe.length === 0 ? CLOSED : ok(pipe.read(Number(most)));
}

function skip(_session: Session, pipe: BytePipe, most: bigint): Variant {
  return pipe.length === 0 ? CLOSED : ok(BigInt(pipe.read(Number(most)).length));
}

function write(_session: Session, pipe: BytePipe, bytes: Uint8Array): Variant {
  if (!isWritable(pipe)) return CLOSED;
  pipe.write(bytes);
  return ok();
}

function writeZeroes(session: Session, pipe: BytePipe, count: bigint): Variant {
  checkBodySize(Number(count));
  return write(session, pipe, new Uint8Array(Number(count)));
}

function splice(_session: Session, pipe: BytePipe, source: BytePipe, most: bigint): Variant {
  if (source.length === 0 || !isWritable(pipe)) return CLOSED;
  const bytes = source.read(Number(most));
  pipe.write(bytes);
  return ok(BigInt(bytes.length));
}

const flush = (_session: Session, pipe: BytePipe): Variant => (isWritable(pipe) ? ok() : CLOSED);

export const IO = [
  // No operation fails with an error, so a guest never holds one.
  partial(defineInterface(['wasi:io/error@0.2'], {})),
  defineInterface(['wasi:io/poll@0.2'], {
    'pollable.ready(self) -> bool': ({ waits }, self: Awaited) => waits.look([self]).length > 0,
    'pollable.block(self)': ({ waits }, self: Awaited) => waits.until([self]),
    'poll(list<borrow<pollable>>) -> list<u32>'({ waits }, pollables: Awaited[]) {
      if (pollables.length === 0) throw trap('it polled an empty list');
      return waits.until(pollables);
    },
  }),
  defineInterface(
    ['wasi:io/streams@0.2'],
    {
      'input-stream.read(self, u64) -> result<list<u8>, Error>': read,
      'input-stream.blocking-read(self, u64) -> result<list<u8>, Error>': read,
      'input-stream.skip(self, u64) -> result<u64, Error>': skip,
      'input-stream.blocking-skip(self, u64) -> result<u64, Error>': skip,
      'input-stream.subscribe(self) -> own<pollable>': () => READY,
      'output-stream.check-write(self) -> result<u64, Error>': (_session, self: BytePipe) =>
        isWritable(self) ? ok(WRITE_PERMIT) : CLOSED,
      'output-stream.write(self, list<u8>) -> result<_, Error>': write,
      'output-stream.blocking-write-and-flush(self, list<u8>) -> result<_, Error>': write,
      'output-stream.flush(self) -> result<_, Error>': flush,
      'output-stream.blocking-flush(self) -> result<_, Error>': flush,
      'output-stream.subscribe(self) -> own<pollable>': () => READY,
      'output-stream.write-zeroes(self, u64) -> result<_, Error>': writeZeroes,
      'output-stream.blocking-write-zeroes-and-flush(self, u64) -> result<_, Error>': writeZeroes,
      'output-stream.splice(self, borrow<input-stream>, u64) -> result<u64, Error>': splice,
      'output-stream.blocking-splice(self, borrow<input-stream>, u64) -> result<u64, Error>': splice,
    },
    { Error: 'variant{last-operation-failed: own<error>, closed}' },
  ),
];
