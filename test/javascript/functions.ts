import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { buildFunction } from '#platform/toolchain';
import { type Call, REQUEST_HEAD_VARIABLE } from '#sandbox';

export const ROOT = path.join(__dirname, '../..');

export type Files = Record<string, string | Buffer>;

export function writeFiles(folder: string, files: Files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    writeFileSync(path.join(folder, name), content);
  }
}

/** Builds the first file, in a folder of its own. */
export async function buildFiles(files: Files) {
  const folder = mkdtempSync(path.join(tmpdir(), 'annal-source-'));
  try {
    writeFiles(folder, files);
    return await buildFunction(path.join(folder, Object.keys(files)[0]!));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export const wasmOf = async (source: string) => (await buildFiles({ 'main.ts': source })).wasm;

export const exampleOf = async (name: string) =>
  (await buildFunction(path.join(ROOT, 'examples', name, `${name}.ts`))).wasm;

/** A POST as the sandbox takes it. */
export function requestFor(route: string, body = '', rest: Partial<Call> = {}): Call {
  const head = JSON.stringify(['http', 'POST', `http://localhost${route}`, {}]);
  return {
    input: Buffer.from(body),
    variables: ['ANNAL_TRIGGER', 'http', REQUEST_HEAD_VARIABLE, head],
    ...rest,
  };
}
