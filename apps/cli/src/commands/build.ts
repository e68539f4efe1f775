import { createHash } from 'node:crypto';
import { mkdir, writeFile } from 'node:fs/promises';
import path from 'node:path';
import type { Command } from 'commander';
import { CliError } from '../errors';
import { fileError } from '../input/files';
import { buildSource, isSourceFile } from '../input/function-file';
import { shortHash, size } from '../output/format';
import { bold, dim, green, printJson, say } from '../output/print';
import type { OutputOptions } from './define';

interface BuildOptions extends OutputOptions {
  output?: string;
}

async function build(
  file: string,
  { output = file.replace(/\.\w+$/, '.wasm'), json }: BuildOptions,
): Promise<void> {
  if (isSourceFile(output))
    throw new CliError(`-o ${output} names a source file. Give the binary a name that ends in .wasm.`);
  const { wasm } = await buildSource(file);
  try {
    await mkdir(path.dirname(output), { recursive: true });
    await writeFile(output, wasm);
  } catch (error) {
    throw fileError('write', output, error);
  }
  const hash = createHash('sha256').update(wasm).digest('hex');
  if (json) printJson({ file: output, size: wasm.length, wasm_hash: hash });
  else say(green('Built '), bold(output), dim(` (${size(wasm.length)}, ${shortHash(hash)})`));
}

export function addBuildCommand(program: Command): void {
  program
    .command('build <file>')
    .description('turn a .ts, .js or .mjs file and its imports into a .wasm file')
    .option('-o, --output <file>', 'where to write it (default: beside the source)')
    .option('--json', 'print the result as JSON')
    .action(build);
}
