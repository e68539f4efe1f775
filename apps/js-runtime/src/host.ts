import type { Sink, Source } from '../../../libs/sandbox/domain/handler-abi';

export * from '../../../libs/sandbox/domain/handler-abi';

export type Bytes = Uint8Array<ArrayBuffer>;
type SourceId = (typeof Source)[keyof typeof Source];
type SinkId = (typeof Sink)[keyof typeof Sink];

/** The natives of libs/platform/toolchain/engine/glue.ts. Their numbers must be 32-bit integers. */
interface Host {
  readText(source: SourceId): string;
  readBytes(source: SourceId, target: Uint8Array): number;
  writeText(sink: SinkId, text: string): number;
  writeBytes(sink: SinkId, bytes: Uint8Array): number;
  wait(microseconds: number): number;
  cancel(id: number): void;
  /** Runs promise jobs until there are none. */
  runJobs(): void;
  register(
    onCall: () => void,
    onRejection: (promise: object, reason: unknown, isHandled: boolean) => void,
  ): void;
}

export const host = Reflect.get(globalThis, '__host') as Host;
Reflect.deleteProperty(globalThis, '__host');

const NOTHING = new Uint8Array();

export function readAll(source: SourceId): Bytes {
  const bytes = new Uint8Array(host.readBytes(source, NOTHING));
  if (bytes.length > 0) host.readBytes(source, bytes);
  return bytes;
}

/** The engine would write a lone surrogate as bytes that are not UTF-8. */
export function write(sink: SinkId, content: string | Uint8Array): number {
  return typeof content === 'string'
    ? host.writeText(sink, content.toWellFormed())
    : host.writeBytes(sink, content);
}
