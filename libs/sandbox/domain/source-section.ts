/** The custom section in which a binary carries the files that it was built from, as UTF-8 JSON: `{files: {path: text}}`. */
export const SOURCE_SECTION = 'annal.source';

/** A section past either of these limits is kept, but not shown. */
export const MAX_SOURCE_BYTES = 4 * 1024 * 1024;
export const MAX_SOURCE_FILES = 5000;

const HEADER_BYTES = 8;
const CUSTOM_SECTION_ID = 0;
/** The source is written first, but a tool may move it. A real binary has a few dozen sections; a valid one can have millions. */
const MAX_SECTIONS = 1000;

interface Split {
  content: Uint8Array;
  rest: Uint8Array;
}

/** Takes a LEB128 length and that many bytes off the front. Undefined if they are not all there. */
function takeSized(bytes: Uint8Array): Split | undefined {
  let length = 0;
  for (const [index, byte] of bytes.subarray(0, 5).entries()) {
    length += (byte & 0x7f) * 128 ** index;
    if (byte >= 0x80) continue;
    const end = index + 1 + length;
    if (end > bytes.length) return undefined;
    return { content: bytes.subarray(index + 1, end), rest: bytes.subarray(end) };
  }
  return undefined;
}

/** The content of the binary's first source section: a view of its bytes, which nothing has checked. */
export function findSourceSection(binary: Uint8Array): Uint8Array | undefined {
  const wanted = Buffer.from(SOURCE_SECTION);
  let rest = binary.subarray(HEADER_BYTES);
  for (let seen = 0; seen < MAX_SECTIONS; seen++) {
    const section = takeSized(rest.subarray(1));
    if (!section) return undefined;
    const name = rest[0] === CUSTOM_SECTION_ID ? takeSized(section.content) : undefined;
    if (name && wanted.equals(name.content)) return name.rest;
    rest = section.rest;
  }
  return undefined;
}
