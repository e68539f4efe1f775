/** What stands for a secret in every reply. Sent back in a write, it keeps the stored value. */
export const MASK = '***';

/** Shorter values, such as `1` or `true`, would blank out ordinary text. */
export const MIN_MASKED_LENGTH = 8;
