import {
  assemble,
  type Code,
  exported,
  HEADER,
  list,
  PAGE_BYTES,
  Section,
  sized,
  Writer,
} from '#sandbox/binary';
import { dataSegment, globalEntry, memorySection } from './linked-module';
import type { Machine } from './machine';
import { Sections } from './sections';

/** Memory is saved in blocks of this size, and blocks of zeros are left out. */
const BLOCK = Buffer.alloc(256);
/** Binaries share their compiled code only if their memories are equally large, so sizes are rounded up to this. */
const SIZE_STEP_PAGES = 4;

export interface SnapshotOptions {
  /** Without it, every export stays. */
  exports?: string[];
  customSections: Record<string, Uint8Array>;
}

function dataOf(memory: Buffer, from: number): Code[] {
  const segments: Code[] = [];
  let start: number | undefined;
  for (let at = from; at <= memory.length; at += BLOCK.length) {
    const isEmpty = at === memory.length || BLOCK.compare(memory, at, at + BLOCK.length) === 0;
    if (!isEmpty) start ??= at;
    else if (start !== undefined) {
      segments.push(dataSegment(start, memory.subarray(start, at)));
      start = undefined;
    }
  }
  return segments;
}

/** A module with the code of `engine` that starts in the machine's present state. */
export function snapshot(
  engine: Uint8Array,
  machine: Machine,
  options: SnapshotOptions,
): Uint8Array<ArrayBuffer> {
  machine.collectGarbage();
  const original = new Sections(engine);
  const { memory, globals } = machine;
  const kept = original.exports.filter(({ name }) => options.exports?.includes(name) ?? true);
  const sections = new Map<number, Code>([
    ...original.contents,
    [
      Section.memory,
      memorySection(Math.ceil(memory.length / PAGE_BYTES / SIZE_STEP_PAGES) * SIZE_STEP_PAGES),
    ],
    [Section.global, list(globals.map(globalEntry))],
    [Section.export, list(kept.map(({ name, kind, index }) => exported(name, kind, index)))],
    // The stack comes first in memory, and is empty.
    [Section.data, list(dataOf(memory, globals[0] as number))],
  ]);
  const custom = Object.entries(options.customSections).map(([name, content]) => [
    Section.custom,
    sized([sized(Buffer.from(name)), content]),
  ]);
  return new Writer()
    .write([HEADER, custom, assemble(sections).subarray(HEADER.length)])
    .view()
    .slice();
}
