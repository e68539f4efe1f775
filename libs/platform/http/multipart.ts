import { Busboy } from '@fastify/busboy';
import { invalid, messageOf } from '#base/errors';

const MAX_PARTS = 32;

export function isMultipart(contentType: string | undefined): contentType is string {
  return /^multipart\/form-data\b/i.test(contentType ?? '');
}

/** Each part's bytes by its name, whether it was sent as a field or as a file. */
export function parseMultipart(body: Buffer, contentType: string): Promise<Record<string, Buffer>> {
  return new Promise((resolve, reject) => {
    const refuse = (error: unknown): void =>
      reject(invalid('body', `is not valid multipart: ${messageOf(error)}`));
    const parts = new Map<string, Buffer[]>();
    try {
      const parser = new Busboy({
        headers: { 'content-type': contentType },
        isPartAFile: () => true,
        limits: { parts: MAX_PARTS },
      });
      parser.on('file', (name, part) => {
        if (parts.has(name)) reject(invalid(name, 'was sent more than once'));
        const chunks: Buffer[] = [];
        parts.set(name, chunks);
        part.on('data', (chunk: Buffer) => chunks.push(chunk)).on('error', refuse);
      });
      parser.on('partsLimit', () => refuse(`it has more than ${MAX_PARTS} parts`));
      parser.on('error', refuse);
      parser.on('finish', () =>
        resolve(Object.fromEntries([...parts].map(([name, chunks]) => [name, Buffer.concat(chunks)]))),
      );
      parser.end(body);
    } catch (error) {
      refuse(error);
    }
  });
}
