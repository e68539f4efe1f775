function readStdin(): string {
  let bytes = new Uint8Array(1024);
  let length = 0;
  while (true) {
    const count = process.stdin.read(bytes.buffer, length);
    if (count == 0) return String.UTF8.decodeUnsafe(bytes.dataStart, length);
    length += count;
    if (length == bytes.length) {
      const larger = new Uint8Array(length * 2);
      larger.set(bytes);
      bytes = larger;
    }
  }
}

/** The index of the quote that closes the JSON string opened at `open`. */
function closingQuote(json: string, open: i32): i32 {
  let at = open + 1;
  while (at < json.length && json.charAt(at) != '"') at += json.charAt(at) == '\\' ? 2 : 1;
  return at;
}

/**
 * The request's first "name", still escaped, so that it can go straight back into a JSON string.
 * AssemblyScript has no JSON parser of its own; for more than one field, take a library such as json-as.
 */
export function requestedName(): string {
  const json = readStdin();
  let open = json.indexOf('"');
  let previous = '';
  let previousEnd = 0;
  while (open >= 0) {
    const close = closingQuote(json, open);
    if (close >= json.length) break;
    const text = json.substring(open + 1, close);
    if (previous == 'name' && json.substring(previousEnd, open).trim() == ':') return text;
    previous = text;
    previousEnd = close + 1;
    open = json.indexOf('"', previousEnd);
  }
  return 'stranger';
}
