import { getMultipartBoundary, parseMultipart } from '@remix-run/multipart-parser';
import { Blob, File, FormData } from 'formdata-node';
import type { Bytes } from '../host';
import { decode } from './encoding';
import { URLSearchParams } from './url';

const escape = (name: string): string => name.replace(/["\r\n]/g, encodeURIComponent);
const unescape = (name: string): string => name.replace(/%(22|0D|0A)/gi, decodeURIComponent);

/** Its type names the boundary. */
export function encodeForm(form: FormData): Blob {
  const boundary = `annal-${crypto.randomUUID()}`;
  const parts = [...form].flatMap(([name, value]) => {
    const start = `--${boundary}\r\nContent-Disposition: form-data; name="${escape(name)}"`;
    if (typeof value === 'string') return [`${start}\r\n\r\n${value}\r\n`];
    const type = value.type || 'application/octet-stream';
    return [`${start}; filename="${escape(value.name)}"\r\nContent-Type: ${type}\r\n\r\n`, value, '\r\n'];
  });
  return new Blob([...parts, `--${boundary}--\r\n`], { type: `multipart/form-data; boundary=${boundary}` });
}

export function decodeForm(bytes: Bytes, contentType: string): FormData {
  const form = new FormData();
  if (/^\s*application\/x-www-form-urlencoded/i.test(contentType)) {
    for (const [name, value] of new URLSearchParams(decode(bytes))) form.append(name, value);
    return form;
  }
  const boundary = /^\s*multipart\/form-data/i.test(contentType) && getMultipartBoundary(contentType);
  if (!boundary) throw new TypeError('The Content-Type is not that of a form.');
  try {
    for (const { name, filename, mediaType, bytes: content } of parseMultipart(bytes, {
      boundary,
      maxFileSize: Infinity,
    })) {
      if (name === undefined) continue;
      const value =
        filename === undefined
          ? decode(content)
          : new File([content], unescape(filename), { type: mediaType });
      form.append(unescape(name), value);
    }
  } catch (cause) {
    throw new TypeError('The body is not a valid multipart form.', { cause });
  }
  return form;
}
