import { InvalidModuleError } from '../types';
import { damaged } from './reader';

/** Files that people upload by mistake, recognised by how they begin. */
const MISTAKES: [RegExp, string][] = [
  [/^$/, 'is empty. Upload the .wasm file that your build produced.'],
  [/^\0asm..[^\0]\0/s, 'is a component in a draft of the format. Build it with a current toolchain.'],
  [/^.\x8b/s, 'is compressed with gzip. Unpack it and upload the .wasm file.'],
  [/^PK[^ -~]{2}/, 'is a zip archive. Unpack it and upload the .wasm file.'],
  [/^version https:\/\/git-lfs/, 'is a Git LFS pointer. Run "git lfs pull" and upload the real file.'],
  [
    /^\s*(\(\s*(module|component)|;;|\(;)/,
    'is WebAssembly text. Compile it, for example with wat2wasm, and upload the .wasm file.',
  ],
];

/** Throws unless the bytes begin as a core module does. */
export function checkFileFormat(bytes: Uint8Array): void {
  const start = Buffer.from(bytes.subarray(0, 512)).toString('latin1');
  if (start.startsWith('\0asm\x01\0\0\0')) return;
  const text = start.replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)(.+)/s, (_all, _mark, rest: string) =>
    rest.replaceAll('\0', ''),
  );
  const mistake = MISTAKES.find(([pattern]) => pattern.test(text));
  if (mistake) throw new InvalidModuleError(`The file ${mistake[1]}`);
  throw damaged('it does not begin with the header of a version 1 module');
}
