import type { BuiltFunction } from '#platform/toolchain';
import { CliError } from '../errors';
import { describeProblem, printBuildNotes } from '../output/build';
import { readBytes } from './files';

/** A source file has faults. */
export class SourceError extends CliError {
  /** `files` are those that the build read. */
  constructor(
    message: string,
    readonly files: string[],
  ) {
    super(message);
  }
}

export function isSourceFile(file: string): boolean {
  return /\.([cm]?[jt]s|[jt]sx)$/.test(file);
}

/** Builds a function, and prints its warnings. The toolchain loads only now, so that other commands start quickly. */
export async function buildSource(file: string): Promise<BuiltFunction> {
  if (!isSourceFile(file)) throw new CliError(`${file} is not a .ts, .js or .mjs file.`);
  await readBytes(file);
  const { buildFunction, BuildError } = await import('#platform/toolchain');
  try {
    const built = await buildFunction(file);
    printBuildNotes(built);
    return built;
  } catch (error) {
    if (!(error instanceof BuildError)) throw error;
    throw new SourceError(
      error.problems.map((problem) => describeProblem(problem, file)).join('\n'),
      error.files,
    );
  }
}

/** A binary as it is, or a source file once it is built. */
export async function readFunctionFile(file: string): Promise<Buffer> {
  if (isSourceFile(file)) return (await buildSource(file)).wasm;
  const { MAX_BINARY_BYTES } = await import('#sandbox/domain');
  const cause = `it is over ${MAX_BINARY_BYTES / 2 ** 20} MiB, which no server takes as a binary`;
  return readBytes(file, { bytes: MAX_BINARY_BYTES, cause });
}
