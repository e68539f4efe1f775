import type { Json } from '#base/json';

export interface Fingerprint {
  /** The same for equal values, whatever the order of their keys. */
  id: number;
  /** Its size as compact JSON. */
  bytes: number;
}

const bytesOfText = (text: string): number => Buffer.byteLength(text);

/** Visits each list and object once, however often it or its parents are asked about. */
export class Fingerprints {
  private readonly byContent = new Map<string, Fingerprint>();
  private readonly known = new Map<Json, Fingerprint>();

  of(value: Json): Fingerprint {
    let fingerprint = this.known.get(value);
    if (!fingerprint) this.known.set(value, (fingerprint = this.take(value)));
    return fingerprint;
  }

  private take(value: Json): Fingerprint {
    if (typeof value !== 'object' || value === null) {
      const text = JSON.stringify(value) ?? 'null';
      return this.intern(text, bytesOfText(text));
    }
    const isList = Array.isArray(value);
    const parts = isList
      ? value.map((item) => this.of(item))
      : Object.keys(value)
          .sort()
          .flatMap((key) => (value[key] === undefined ? [] : [this.of(key), this.of(value[key])]));
    // One colon, comma or closing bracket follows each part.
    const bytes = parts.reduce((sum, part) => sum + part.bytes + 1, parts.length > 0 ? 1 : 2);
    return this.intern((isList ? '[' : '{') + parts.map(({ id }) => id).join(), bytes);
  }

  private intern(content: string, bytes: number): Fingerprint {
    let fingerprint = this.byContent.get(content);
    if (!fingerprint) this.byContent.set(content, (fingerprint = { id: this.byContent.size, bytes }));
    return fingerprint;
  }
}
