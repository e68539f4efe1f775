import { randomUUID } from 'node:crypto';

export type Parts = Record<string, Buffer | string | undefined>;

/** Written out, since FormData would load Node's whole fetch and change the line ends in text. */
export function encodeMultipart(parts: Parts): { type: string; bytes: Buffer } {
  const boundary = randomUUID();
  const chunks = Object.entries(parts).flatMap(([name, value]) =>
    value === undefined
      ? []
      : [`--${boundary}\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n`, value, '\r\n'],
  );
  return {
    type: `multipart/form-data; boundary=${boundary}`,
    bytes: Buffer.concat([...chunks, `--${boundary}--\r\n`].map((chunk) => Buffer.from(chunk))),
  };
}
