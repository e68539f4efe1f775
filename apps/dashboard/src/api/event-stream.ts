export interface StreamMessage {
  id?: string;
  event?: string;
}

/** Gives a reader of server-sent events that takes the text in pieces cut anywhere. */
export function messageReader(): (piece: string) => StreamMessage[] {
  let rest = '';
  let message: StreamMessage | undefined;
  return (piece) => {
    const lines = (rest + piece).split(/\r?\n/);
    rest = lines.pop() ?? '';
    const complete: StreamMessage[] = [];
    for (const line of lines) {
      const [, field, value] = /^(id|event): ?(.*)$/s.exec(line) ?? [];
      if (field) message = { ...message, [field]: value };
      if (line !== '' || !message) continue;
      complete.push(message);
      message = undefined;
    }
    return complete;
  };
}
