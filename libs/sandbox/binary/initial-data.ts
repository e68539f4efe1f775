import { copy } from '../copy';
import { Op, PAGE_BYTES, Section } from './encode';
import type { Layout } from './layout';
import { Reader } from './reader';

/** Smaller data stays in its module. */
const MIN_BYTES = 64 * 1024;
/** Segments this close are copied as one, with the zeros between them. */
const MAX_GAP_BYTES = 64;

/** What a memory holds before any code runs. All threads share one copy. */
export interface InitialData {
  bytes: Uint8Array;
  /** The address and length of each run of `bytes`, in turn. */
  runs: Uint32Array;
}

interface Segment {
  address: number;
  content: Uint8Array;
}

/**
 * A valid module's data, for the host to copy in. Go writes tens of thousands of segments, which the engine is slow
 * to copy and needs room to describe. Without their data, binaries that have the same code also share it.
 * Undefined if the data must stay in the module.
 */
export function readInitialData(layout: Layout): InitialData | undefined {
  const segments = plainSegments(layout);
  if (!segments) return undefined;
  const runs: number[] = [];
  let [end, size] = [-Infinity, 0];
  const places = segments.map(({ address, content }) => {
    if (address - end > MAX_GAP_BYTES) runs.push(address, 0);
    else size += address - end;
    end = address + content.length;
    runs[runs.length - 1] = end - (runs.at(-2) as number);
    size += content.length;
    return size - content.length;
  });
  const shared = new SharedArrayBuffer(4 * runs.length + size);
  const data = {
    runs: new Uint32Array(shared, 0, runs.length),
    bytes: new Uint8Array(shared, 4 * runs.length),
  };
  data.runs.set(runs);
  segments.forEach(({ content }, index) =>
    copy(content, 0, content.length, data.bytes, places[index] as number),
  );
  return data;
}

export function writeInitialData({ bytes, runs }: InitialData, memory: Uint8Array): void {
  for (let index = 0, at = 0; index < runs.length; index += 2) {
    const length = runs[index + 1] as number;
    copy(bytes, at, length, memory, runs[index] as number);
    at += length;
  }
}

/** Undefined unless all are active, at constant addresses that fit and do not overlap, and no instruction can name one. */
function plainSegments({ sections, memory }: Layout): Segment[] | undefined {
  const section = sections.get(Section.data);
  if (!section || !memory || section.length < MIN_BYTES || sections.has(Section.dataCount)) return undefined;
  const reader = new Reader(section);
  const segments: Segment[] = [];
  for (let left = reader.u32(); left > 0; left--) {
    if (reader.u32() !== 0 || reader.byte() !== Op.i32Const) return undefined;
    const address = reader.u32();
    // The address is signed, and this bit of its last byte is the sign.
    const isNegative = ((section[reader.at - 1] as number) & 0x40) !== 0;
    if (isNegative || reader.byte() !== Op.end) return undefined;
    segments.push({ address, content: reader.sized().rest() });
  }
  let end = 0;
  for (const { address, content } of segments.sort((a, b) => a.address - b.address)) {
    if (address < end) return undefined;
    end = address + content.length;
  }
  return end <= memory.initial * PAGE_BYTES ? segments : undefined;
}
