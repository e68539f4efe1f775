import { isUtf8 } from 'node:buffer';
import { invalid } from '#base/errors';
import { isObject, parseJson } from '#base/json';
import { defineTask } from '#base/threads';
import { MAX_SOURCE_FILES } from '#sandbox/domain';

const MAX_PATH_LENGTH = 1024;
/** Bounds the parsing, with room for other fields beside the files. */
const MAX_VALUES = 4 * MAX_SOURCE_FILES;
const WHAT = 'the section';

/**
 * Checks a source section, which anyone may have written, and gives `{files}` as JSON. Undefined if it lists
 * no file. A path is only a label: nothing may open or write a file by it.
 */
export function readSource(section: Buffer): Buffer | undefined {
  if (!isUtf8(section)) throw invalid(WHAT, 'is not UTF-8 text');
  const source = parseJson(new TextDecoder().decode(section), WHAT, MAX_VALUES);
  if (!isObject(source) || !isObject(source.files)) throw invalid(WHAT, 'has no "files" object');
  const files = Object.entries(source.files);
  if (files.length > MAX_SOURCE_FILES) throw invalid(WHAT, `has more than ${MAX_SOURCE_FILES} files`);
  for (const [path, text] of files) {
    if (path === '' || path.length > MAX_PATH_LENGTH)
      throw invalid(WHAT, `has a path that is empty or longer than ${MAX_PATH_LENGTH} characters`);
    if (typeof text !== 'string') throw invalid(WHAT, 'has a file that is not text');
  }
  return files.length === 0 ? undefined : Buffer.from(JSON.stringify({ files: source.files }));
}

export const readSourceTask = defineTask(__filename, readSource, 64 * 1024);
