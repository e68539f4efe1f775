import type { Session } from '../call/session';
import { defineInterface, inBoth } from './interface';

function randomBytes({ call, hold }: Session, count: bigint): Buffer {
  const length = Number(count);
  // The guest chooses the length, so it must fit in the guest's limit.
  hold(length);
  hold(-length);
  const bytes = Buffer.alloc(length);
  call.host.random(bytes);
  return bytes;
}

const randomNumber = (session: Session): bigint => randomBytes(session, 8n).readBigUInt64LE();
const seed = (session: Session): bigint[] => [randomNumber(session), randomNumber(session)];

export const RANDOM = [
  defineInterface(inBoth('wasi:random/random'), {
    'get-random-bytes(u64) -> list<u8>': randomBytes,
    'get-random-u64() -> u64': randomNumber,
  }),
  defineInterface(inBoth('wasi:random/insecure'), {
    'get-insecure-random-bytes(u64) -> list<u8>': randomBytes,
    'get-insecure-random-u64() -> u64': randomNumber,
  }),
  defineInterface(inBoth('wasi:random/insecure-seed'), {
    'insecure-seed() -> tuple<u64, u64>': seed,
    'get-insecure-seed() -> tuple<u64, u64>': seed,
  }),
];
