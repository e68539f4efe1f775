// What QuickJS has beyond TypeScript's libraries.

interface CallSite {
  getFileName(): string | null;
  getFunctionName(): string | null;
  getLineNumber(): number;
  getColumnNumber(): number;
}

interface ErrorConstructor {
  prepareStackTrace: ((error: Error, sites: CallSite[]) => unknown) | undefined;
  stackTraceLimit: number;
}

interface Uint8ArrayConstructor {
  fromBase64(text: string, options?: { alphabet: 'base64url' }): Uint8Array<ArrayBuffer>;
  fromHex(text: string): Uint8Array<ArrayBuffer>;
}

interface Uint8Array {
  toBase64(options?: { alphabet: 'base64url'; omitPadding: boolean }): string;
  toHex(): string;
}
