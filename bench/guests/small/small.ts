// The smallest useful plug-in: one page of memory, and the same answer as the other vowel counters.
import { Host } from '@extism/as-pdk';

export function handler(): i32 {
  const text = Host.inputString();
  let count = 0;
  for (let i = 0; i < text.length; i++) {
    if ('aeiouAEIOU'.includes(text.charAt(i))) count++;
  }
  Host.outputString(`{"count":${count}}`);
  return 0;
}
