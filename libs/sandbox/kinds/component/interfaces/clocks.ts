import { MONOTONIC, MONOTONIC_START, readClock, REALTIME, RESOLUTION_NS } from '../../wasi/poll';
import type { Session } from '../call/session';
import { type Awaited, Pending, READY, timer } from '../call/waits';
import { defineInterface } from './interface';

const SECOND = 1_000_000_000n;

const monotonicNow = ({ call }: Session): bigint => readClock(call.host, MONOTONIC);
const inSeconds = (nanoseconds: bigint): unknown[] => [nanoseconds / SECOND, Number(nanoseconds % SECOND)];
const wallNow = ({ call }: Session): unknown[] => inSeconds(readClock(call.host, REALTIME));

const until = (_session: Session, instant: bigint): Awaited => timer(Number(instant - MONOTONIC_START));
const after = ({ call }: Session, duration: bigint): Awaited =>
  duration === 0n ? READY : timer(call.host.elapsed() + Number(duration));

export const CLOCKS = [
  defineInterface(['wasi:clocks/monotonic-clock@0.2'], {
    'now() -> u64': monotonicNow,
    'resolution() -> u64': () => RESOLUTION_NS,
    'subscribe-instant(u64) -> own<pollable>': until,
    'subscribe-duration(u64) -> own<pollable>': after,
  }),
  defineInterface(
    ['wasi:clocks/wall-clock@0.2'],
    { 'now() -> Time': wallNow, 'resolution() -> Time': () => inSeconds(RESOLUTION_NS) },
    { Time: 'record{seconds: u64, nanoseconds: u32}' },
  ),
  defineInterface(['wasi:clocks/monotonic-clock@0.3'], {
    'now() -> u64': monotonicNow,
    'get-resolution() -> u64': () => RESOLUTION_NS,
    'wait-until(u64)': (session, instant: bigint) => new Pending(until(session, instant)),
    'wait-for(u64)': (session, duration: bigint) => new Pending(after(session, duration)),
  }),
  defineInterface(['wasi:clocks/system-clock@0.3'], {
    'now() -> record{seconds: s64, nanoseconds: u32}': wallNow,
    'get-resolution() -> u64': () => RESOLUTION_NS,
  }),
];
