// Runs the guest for each request: on a new instance, or on a kept one when the binding KEEP is true.
import guest from './guest.wasm';
import { Exit, begin, imports } from './host.mjs';

let kept;

function run(instance, input) {
  const call = begin(instance.exports.memory, input);
  let code;
  try {
    code = (instance.exports.handler ?? instance.exports._start)();
  } catch (error) {
    if (!(error instanceof Exit)) throw error;
    code = error.code;
  }
  if (code) throw new Error(`the guest ended with ${code}`);
  return call.output.length === 1 ? call.output[0] : new Blob(call.output);
}

export default {
  async fetch(request, { KEEP }) {
    const input = new Uint8Array(await request.arrayBuffer());
    const instance = kept ?? new WebAssembly.Instance(guest, imports);
    if (KEEP) kept = instance;
    return new Response(run(instance, input));
  },
};
