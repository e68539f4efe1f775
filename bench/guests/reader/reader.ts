// Answers with the value of the key that its input names. Given `-`, it reads none, and answers `hello`.
import { Host, Memory } from '@extism/as-pdk';
import { http_request, length } from '@extism/as-pdk/lib/env';

export function handler(): i32 {
  const key = Host.inputString();
  if (key == '-') {
    Host.outputString('hello');
    return 0;
  }
  const description = Memory.allocateString(`{"url":"http://annal.internal/kv/v1/default/${key}"}`);
  const value = http_request(description.offset, 0);
  Host.outputMemory(new Memory(value, length(value)));
  return 0;
}
