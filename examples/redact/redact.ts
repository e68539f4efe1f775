// An Extism plug-in: hides each of the comma-separated WORDS in the text that it is given.
import { Config, Host, LogLevel, Memory } from '@extism/as-pdk';

export function handler(): i32 {
  const words = Config.get('WORDS');
  if (words === null) {
    Host.log(LogLevel.Error, 'set WORDS in config.environment');
    return 1;
  }

  let text = Host.inputString();
  let hidden = 0;
  const list = words.split(',');
  for (let i = 0; i < list.length; i++) {
    const word = list[i].trim();
    if (word == '') continue;
    const parts = text.split(word);
    hidden += parts.length - 1;
    text = parts.join('[redacted]');
  }

  Host.log(LogLevel.Info, `hid ${hidden} word(s)`);
  // Host.outputString counts characters, not bytes, and so cuts text that is not ASCII.
  Host.outputMemory(Memory.allocateString(text));
  return 0;
}
