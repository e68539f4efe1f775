const HEADER_BYTES = 8;

function sized(content: Buffer) {
  const length = [];
  let left = content.length;
  for (; left >= 128; left >>>= 7) length.push((left & 0x7f) | 0x80);
  return Buffer.concat([Buffer.from([...length, left]), content]);
}

/** The binary with a custom section right after its header. */
export function withSection(binary: Buffer, content: string | Buffer, name = 'annal.source') {
  const section = sized(Buffer.concat([sized(Buffer.from(name)), Buffer.from(content)]));
  const [header, rest] = [binary.subarray(0, HEADER_BYTES), binary.subarray(HEADER_BYTES)];
  return Buffer.concat([header, Buffer.from([0]), section, rest]);
}

export const withSource = (binary: Buffer, files: Record<string, string>) =>
  withSection(binary, JSON.stringify({ files }));
