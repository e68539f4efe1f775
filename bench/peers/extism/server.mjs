// Fastify with Extism's JavaScript SDK, used as its manual shows: one plug-in, kept between calls.
// Usage: node server.mjs GUEST.wasm PORT
import { createPlugin } from '@extism/extism';
import fastify from 'fastify';

const [file, port] = process.argv.slice(2);
const plugin = await createPlugin({ wasm: [{ path: file }] });

const app = fastify({ bodyLimit: 6 * 1024 * 1024 });
app.addContentTypeParser('application/octet-stream', { parseAs: 'buffer' }, (_request, body, done) =>
  done(null, body),
);
app.post('/', async (request) => {
  // The SDK takes the whole ArrayBuffer under its input, and a small Buffer is a slice of a shared one.
  const output = (await plugin.call('handler', new Uint8Array(request.body))).bytes();
  // Frees the blocks that the host holds for the call. The guest's own memory stays as it is.
  await plugin.reset();
  return Buffer.from(output.buffer, output.byteOffset, output.length);
});
await app.listen({ host: '127.0.0.1', port: Number(port) });
