/** A key as it is shown: control characters, which a page would hide, are written as JSON writes them. */
export function keyText(key: string): string {
  return key.replace(/\p{Cc}/gu, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
