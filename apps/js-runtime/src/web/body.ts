import { Blob, type FormData } from 'formdata-node';
import { ReadableStream } from 'web-streams-polyfill';
import type { Bytes } from '../host';
import { asBytes, type Content, isDisturbed, readContent, streamOf } from './content';
import { decode } from './encoding';
import { decodeForm } from './forms';

/** The runtime's own way into a body. */
export let bodies: {
  set(body: Body, content: Content | null): void;
  /** The body then counts as used. */
  take(body: Body): Content | null;
  copy(body: Body): Content | null;
};

/** What Request and Response share. */
export abstract class Body {
  #content: Content | null = null;
  #isUsed = false;

  abstract get headers(): Headers;

  static {
    const usable = (body: Body): Content | null => {
      const content = body.#content;
      if (
        body.#isUsed ||
        (typeof content === 'object' &&
          content instanceof ReadableStream &&
          (content.locked || isDisturbed(content)))
      )
        throw new TypeError('The body has already been used. To read it twice, call clone() first.');
      return content;
    };
    bodies = {
      set: (body, content) => void (body.#content = content),
      take(body) {
        const content = usable(body);
        body.#isUsed = content !== null;
        return content;
      },
      copy(body) {
        const content = usable(body);
        if (!(content instanceof ReadableStream)) return content;
        const [kept, given] = content.tee();
        body.#content = kept;
        return given;
      },
    };
  }

  get body(): ReadableStream<Uint8Array> | null {
    if (this.#content === null || this.#content instanceof ReadableStream) return this.#content;
    this.#content = streamOf(this.#content);
    if (this.#isUsed) void readContent(this.#content);
    return this.#content;
  }

  get bodyUsed(): boolean {
    return this.#isUsed || (this.#content instanceof ReadableStream && isDisturbed(this.#content));
  }

  /** It waits only if it must, which keeps the caller in the stack of what `convert` throws. */
  async #read<Result>(convert: (whole: string | Bytes) => Result): Promise<Result> {
    const content = readContent(bodies.take(this) ?? '');
    return convert(content instanceof Promise ? await content : content);
  }

  text(): Promise<string> {
    return this.#read(textOf);
  }

  json(): Promise<unknown> {
    return this.#read((whole): unknown => JSON.parse(textOf(whole)));
  }

  /** A copy, since a clone may share the original. */
  bytes(): Promise<Bytes> {
    return this.#read((whole) => asBytes(whole).slice());
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    return (await this.bytes()).buffer;
  }

  async blob(): Promise<Blob> {
    return new Blob([await this.bytes()], { type: this.headers.get('content-type') ?? '' });
  }

  formData(): Promise<FormData> {
    return this.#read((whole) => decodeForm(asBytes(whole), this.headers.get('content-type') ?? ''));
  }
}

const textOf = (whole: string | Bytes): string =>
  typeof whole === 'string' ? whole.toWellFormed() : decode(whole);
