import { MAX_KEPT_BODY_BYTES, MAX_TRACE_BYTES } from '../types';
import { LiveHost } from './live-host';
import { RecordingHost } from './recording-host';
import { parseTrace, TraceBuffer } from './trace';

it('keeps request bodies in bounded room of their own', () => {
  const buffer = new TraceBuffer();
  const io = { pause: () => undefined, http: () => ({ error: 'refused' }) };
  const host = new RecordingHost(new LiveHost(io, 0), buffer);
  const sizes = [MAX_KEPT_BODY_BYTES + 1, ...Array<number>(25).fill(MAX_KEPT_BODY_BYTES)];
  for (const size of sizes) host.http({ method: 'POST', url: '/', headers: {}, body: Buffer.alloc(size) });
  host.random(new Uint8Array(MAX_TRACE_BYTES - 4096));

  const { exchanges } = parseTrace(buffer.read() as Uint8Array);
  const keptKib = exchanges.map(({ body }) => body && Buffer.byteLength(body.base64, 'base64') / 1024);
  expect(keptKib).toEqual([32, 512, 512, 512, ...Array<number>(14).fill(32), ...Array<undefined>(8)]);

  host.random(new Uint8Array(4096));
  expect(buffer.read()).toBe('too-large');
});
