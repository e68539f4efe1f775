import { halt } from '../../../host/host';
import { MAX_OUTPUT_BYTES } from '../../../types';
import type { Variant } from '../abi/types';
import type { Hold } from './handles';

const NOTHING = new Uint8Array();

/** What lies between the ends of a stream, a future or a body. It takes all that is written, so a writer never waits. */
export abstract class Pipe<Items extends ArrayLike<unknown> = ArrayLike<unknown>> {
  /** Nothing more will be written. */
  isClosed = false;
  /** Nothing more will be read. */
  isAbandoned = false;

  /** How many items can be read now. */
  abstract get length(): number;
  /** `bytes` is the host memory that the items take. */
  abstract write(items: Items, bytes: number): void;
  abstract read(most: number): Items;

  close(): this {
    this.isClosed = true;
    return this;
  }

  abandon(): void {
    this.isAbandoned = true;
    this.read(Infinity);
  }
}

export class BytePipe extends Pipe<Uint8Array> {
  /** How a writer gives up on a body: in 0.2 by dropping it, and in 0.3 by an error in place of its trailers. */
  isDropped = false;
  trailers?: ValuePipe;
  private buffer: Uint8Array = NOTHING;
  private start = 0;
  private end = 0;
  private heldBytes = 0;
  private sink?: (bytes: Uint8Array) => void;

  constructor(private readonly hold: Hold) {
    super();
  }

  /** A closed pipe of these bytes, which it does not copy. */
  static of(content: Uint8Array, hold: Hold): BytePipe {
    const pipe = new BytePipe(hold).close();
    pipe.use(content);
    pipe.end = content.length;
    return pipe;
  }

  get isCutShort(): boolean {
    return this.isDropped || (this.trailers?.first as Variant | undefined)?.tag === 'err';
  }

  get length(): number {
    return this.end - this.start;
  }

  write(bytes: Uint8Array): void {
    if (this.sink) return this.sink(bytes);
    const total = this.length + bytes.length;
    checkBodySize(total);
    if (this.end + bytes.length > this.buffer.length) {
      const unread = this.buffer.subarray(this.start, this.end);
      this.use(Buffer.allocUnsafe(Math.min(Math.max(total, 2 * unread.length), MAX_OUTPUT_BYTES)));
      this.buffer.set(unread);
      this.end = unread.length;
    }
    this.buffer.set(bytes, this.end);
    this.end += bytes.length;
  }

  read(most: number): Uint8Array {
    const bytes = this.buffer.subarray(this.start, Math.min(this.end, this.start + most));
    this.start += bytes.length;
    if (this.length === 0) this.use(NOTHING);
    return bytes;
  }

  /** Hands on what it has, and all that is written later. */
  drainInto(sink: (bytes: Uint8Array) => void): this {
    if (this.length > 0) sink(this.read(Infinity));
    this.sink = sink;
    return this;
  }

  private use(buffer: Uint8Array): void {
    if (buffer.length !== this.heldBytes) this.hold(buffer.length - this.heldBytes);
    [this.buffer, this.heldBytes, this.start, this.end] = [buffer, buffer.length, 0, 0];
  }
}

export class ValuePipe extends Pipe<unknown[]> {
  private start = 0;

  constructor(
    private readonly hold: Hold,
    private readonly values: unknown[] = [],
  ) {
    super();
  }

  get length(): number {
    return this.values.length - this.start;
  }

  get first(): unknown {
    return this.values[0];
  }

  write(values: unknown[], bytes: number): void {
    this.hold(bytes);
    for (const value of values) this.values.push(value);
  }

  read(most: number): unknown[] {
    const values = this.values.slice(this.start, this.start + most);
    this.start += values.length;
    return values;
  }
}

export function checkBodySize(bytes: number): void {
  if (bytes > MAX_OUTPUT_BYTES)
    throw halt(
      'FUNCTION_ERROR',
      `The function wrote a body or output over the limit of ${MAX_OUTPUT_BYTES} bytes.`,
    );
}
