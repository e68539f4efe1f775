import { Memory } from '@extism/as-pdk';

// The PDK has no functions for HTTP, so these are the host's own.
@external('extism:host/env', 'http_request')
declare function httpRequest(description: u64, body: u64): u64;
@external('extism:host/env', 'http_status_code')
declare function httpStatus(): i32;
@external('extism:host/env', 'length')
declare function lengthOf(block: u64): u64;

export class Reply {
  constructor(
    public status: i32,
    public text: string,
  ) {}
}

/** Makes a request to Annal itself. `path` is percent-encoded, and `headers` is a JSON object. */
export function ask(method: string, path: string, body: string = '', headers: string = '{}'): Reply {
  const description = `{"method":"${method}","url":"http://annal.internal${path}","headers":${headers}}`;
  const block = httpRequest(
    Memory.allocateString(description).offset,
    body == '' ? 0 : Memory.allocateString(body).offset,
  );
  return new Reply(httpStatus(), block == 0 ? '' : new Memory(block, lengthOf(block)).toString());
}
