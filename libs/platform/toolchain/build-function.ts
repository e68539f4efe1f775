import { realpath } from 'node:fs/promises';
import { MAX_SOURCE_BYTES, MAX_SOURCE_FILES } from '#sandbox/domain';
import type { BakeReply } from './bake-thread';
import { Baker } from './baker';
import { bundle, type Bundle } from './bundle';
import type { Need } from './engine/machine';
import { BuildError, type Problem } from './problems';
import { Script } from './script';
import { type Position, SourceMap } from './source-map';
import { sourceNamer } from './source-names';

export interface BuiltFunction {
  wasm: Buffer;
  /** The user's own files, as absolute paths. */
  files: string[];
  warnings: Problem[];
  /** What the function printed while it was loaded into the binary. */
  logs: string[];
}

const NEEDS: Record<Need, string> = {
  variable: 'reads a variable',
  clock: 'reads the clock or sets a timer',
  random: 'takes a random number',
  request: 'makes a request',
};

/** Turns a source file and its imports into a binary. The same sources give the same bytes. Throws BuildError. */
export async function buildFunction(file: string): Promise<BuiltFunction> {
  // It starts up while the bundler works.
  const baker = new Baker();
  try {
    return await bakeBundle(await bundle(await realpath(file)), baker);
  } finally {
    await baker.close();
  }
}

async function bakeBundle(bundled: Bundle, baker: Baker): Promise<BuiltFunction> {
  // The dashboard opens the first.
  const files = [...new Set([bundled.entry, ...[...bundled.ownFiles.keys()].sort()])];
  const nameOf = sourceNamer(files);
  const map = new SourceMap(bundled);
  const script = new Script(bundled, map, nameOf);
  const source = JSON.stringify({
    files: Object.fromEntries(files.map((file) => [nameOf(file), bundled.ownFiles.get(file)])),
  });
  const bake = (deferredFrom?: number): Promise<BakeReply> =>
    baker.bake({ script: script.text(deferredFrom), source });
  const locate = (stack: Position[]): Pick<Problem, 'place' | 'lineText'> => {
    const places = stack.flatMap((position) => map.placeOf(position) ?? []);
    const place = places.find(({ file }) => bundled.ownFiles.has(file)) ?? places[0];
    return { place, lineText: place && bundled.ownFiles.get(place.file)?.split('\n')[place.line - 1] };
  };

  const warnings = [...bundled.warnings];
  if (files.length > MAX_SOURCE_FILES || Buffer.byteLength(source) > MAX_SOURCE_BYTES)
    warnings.push({ message: 'The source is over 4 MiB or 5,000 files, so the history will not show it.' });
  let reply = await bake();
  if ('need' in reply) {
    warnings.push({
      ...locate(reply.stack),
      message: `This ${NEEDS[reply.need]} while the function loads, so its module is loaded anew for each call.`,
      fix: 'That works, but calls are quicker if it happens inside the handler.',
    });
    const [outermost = 0] = reply.stack.findLast((position) => map.placeOf(position)) ?? [];
    reply = await bake(script.splitBefore(outermost));
    // A promise's callback can belong to an earlier module than the one that was loading.
    if ('need' in reply) reply = await bake(script.beginning);
  }
  if ('need' in reply) throw new Error(`With nothing loaded, the function still ${NEEDS[reply.need]}`);
  if ('failure' in reply) throw new BuildError([{ ...locate(reply.stack), message: reply.failure }], files);
  return { wasm: Buffer.from(reply.wasm.buffer), files, warnings, logs: reply.logs };
}
