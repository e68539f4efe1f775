// Control characters can command a terminal, bidi marks reorder a line, and Unicode separators break it.
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029\u206a-\u206f\ufff9-\ufffb]/gu;
const NAMED: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** Escapes text so that it prints as one harmless line. It uses JSON's escapes, so JSON stays valid. */
export function escapeText(text: string): string {
  return text.replace(
    UNSAFE,
    (character) => NAMED[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** The same, but keeps line ends and tabs. */
export function escapeLines(text: string): string {
  return text.replaceAll('\r\n', '\n').replace(/[^\n\t]+/g, escapeText);
}
