/** What stands for a secret in every reply. Sent back in a write, it keeps the stored value. */
export const MASK = '***';

/** Shorter values, such as `1` or `true`, would blank out ordinary text. */
export const MIN_MASKED_LENGTH = 8;

/**
 * Replaces each stretch of text that any secret covers, so that overlapping secrets leave nothing behind.
 * The text is cut at `length`, and what follows only serves to find a secret that the cut goes through.
 */
export function maskSecrets(text: string, secrets: readonly string[], length = text.length): string {
  const spans: [number, number][] = [];
  for (const secret of secrets) {
    for (let at = text.indexOf(secret); at >= 0 && at < length; at = text.indexOf(secret, at + 1))
      spans.push([at, at + secret.length]);
  }
  let masked = '';
  let shownFrom = 0;
  for (const [start, end] of spans.sort(([a], [b]) => a - b)) {
    if (start >= shownFrom) masked += text.slice(shownFrom, start) + MASK;
    shownFrom = Math.max(shownFrom, end);
  }
  return masked + text.slice(shownFrom, length);
}
