import type { Signatures } from '../../binary/imports';
import { Sink, Source } from '../../domain/handler-abi';
import type { CallContext } from '../../guest/call-context';
import { Fetches } from '../../guest/fetches';
import { halt } from '../../host/host';
import { REQUEST_HEAD_VARIABLE } from '../../types';
import type { HostFunction } from '../guest-kind';
import type { Stdio } from '../wasi/stdio';

export const HANDLER_SIGNATURES = {
  read: 'iii:i',
  write: 'iii:i',
  wait: 'i:i',
  cancel: 'i:i',
} satisfies Signatures;

const MAX_ERROR_BYTES = 128 * 1024;

/** The host's side of a JavaScript function, for the running call. */
export class Handler {
  /** What the guest has reported, which fails the call. */
  error?: string;
  private fetches?: Fetches;
  /** A guest asks for a source's length, and then for its content. */
  private measured?: { source: number; content: Uint8Array };

  constructor(private readonly stdio: Stdio) {}

  readonly functions: Record<keyof typeof HANDLER_SIGNATURES, HostFunction<number>> = {
    read: (call, source, pointer, length) => this.read(call, source, pointer, length >>> 0),
    write: (call, sink, pointer, length) => this.write(call, sink, pointer, length >>> 0),
    wait: (call, microseconds) => this.fetchesOf(call).wait(microseconds),
    cancel: (call, id) => this.fetchesOf(call).cancel(id),
  };

  reset(): void {
    this.stdio.reset();
    this.error = undefined;
    this.fetches = undefined;
    this.measured = undefined;
  }

  private fetchesOf(call: CallContext): Fetches {
    return (this.fetches ??= new Fetches(call));
  }

  private read(call: CallContext, source: number, pointer: number, length: number): number {
    const content = this.measured?.source === source ? this.measured.content : this.contentOf(call, source);
    this.measured = length < content.length ? { source, content } : undefined;
    if (!this.measured) call.instance.memory.target(pointer, content.length).set(content);
    return content.length;
  }

  private contentOf(call: CallContext, source: number): Uint8Array {
    if (source === Source.requestHead) return Buffer.from(call.variables.get(REQUEST_HEAD_VARIABLE) ?? '');
    if (source === Source.requestBody) return call.input;
    if (source === Source.variables) return Buffer.concat(call.variables.blocks);
    if (source === Source.answerHead) return this.fetchesOf(call).answerHead;
    if (source === Source.answerBody) return this.fetchesOf(call).answerBody;
    throw halt('HOST_FUNCTION_ERROR', `The function read from the unknown source ${source}.`);
  }

  private write(call: CallContext, sink: number, pointer: number, length: number): number {
    const { memory } = call.instance;
    const content = memory.read(pointer, length);
    if (sink >= Sink.trace && sink <= Sink.error) call.logBuffer.write(sink, content);
    else if (sink === Sink.output) this.stdio.append(call, pointer >>> 0, length);
    else if (sink === Sink.failure) this.error = Buffer.from(content.subarray(0, MAX_ERROR_BYTES)).toString();
    else if (sink === Sink.fetchBody) this.fetchesOf(call).setBody(content);
    else if (sink === Sink.fetchHead) return this.fetchesOf(call).start(content);
    else throw halt('HOST_FUNCTION_ERROR', `The function wrote to the unknown sink ${sink}.`);
    return 0;
  }
}
