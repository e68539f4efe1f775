import { type CallContext, checkOutputSize } from '../../guest/call-context';
import { LEVELS } from '../../guest/log-buffer';
import { halt } from '../../host/host';
import type { HttpResponse } from '../../outbound/exchange';
import { ExtismHeap } from './heap';
import { request } from './http';
import type { Accessor } from './kernel';
import type { EXTISM_SIGNATURES } from './signatures';

export type ExtismFunction = (call: CallContext, a: bigint, b: bigint) => bigint | number | void;

const MAX_VARIABLE_BYTES = 1024 * 1024;
const VARIABLE_OVERHEAD = 128;
/** Longer names, and the rest of a longer error, are not decoded. */
const MAX_TEXT_BYTES = 128 * 1024;

const unsigned = (value: bigint): number => (value < 0n ? Infinity : Number(value));

/** The state of the running plug-in, and the functions of the Extism host that are not in the kernel. */
export class Extism {
  readonly heap = new ExtismHeap();
  private readonly variables = new Map<string, Uint8Array>();
  private variableBytes = 0;
  private errorHandle = 0n;
  private response?: Omit<HttpResponse, 'body'>;
  /** The text that the plug-in has set, which fails the call. */
  error?: string;

  readonly functions: Record<Exclude<keyof typeof EXTISM_SIGNATURES, Accessor>, ExtismFunction> = {
    alloc: (call, length) => BigInt(this.heap.allocate(call, unsigned(length))),
    free: (call, handle) => this.heap.free(call, unsigned(handle)),
    length: (_call, handle) => BigInt(this.heap.length(unsigned(handle))),
    length_unsafe: (_call, handle) => BigInt(this.heap.length(unsigned(handle))),
    output_set: (call, start, length) => this.heap.setOutput(call, unsigned(start), unsigned(length)),
    error_set: (_call, handle) => {
      this.errorHandle = handle;
      this.error = handle ? this.heap.block(unsigned(handle)).toString('utf8', 0, MAX_TEXT_BYTES) : undefined;
    },
    error_get: () => this.errorHandle,
    config_get: (call, key) => {
      const value = call.variables.get(this.take(call, key).toString('utf8', 0, MAX_TEXT_BYTES));
      return this.give(call, Buffer.from(value ?? ''), 'a configuration value');
    },
    var_get: (call, key) => {
      const value = this.variables.get(this.variableName(call, key));
      return value ? this.give(call, value, 'a variable') : 0n;
    },
    var_set: (call, key, value) => {
      const content = this.heap.block(unsigned(value));
      this.setVariable(call, this.variableName(call, key), value === 0n ? undefined : content);
      this.heap.free(call, unsigned(value));
    },
    http_request: (call, description, content) => {
      const sent = this.heap.block(unsigned(content));
      const { body, ...head } = request(call.host, this.take(call, description), sent);
      this.heap.free(call, unsigned(content));
      this.response = head;
      return this.give(call, body, 'an HTTP response');
    },
    http_status_code: () => this.response?.status ?? 0,
    http_headers: (call) =>
      this.response
        ? this.give(call, Buffer.from(JSON.stringify(this.response.headers)), 'HTTP headers')
        : 0n,
    get_log_level: () => 0,
    log_trace: this.logger('trace'),
    log_debug: this.logger('debug'),
    log_info: this.logger('info'),
    log_warn: this.logger('warn'),
    log_error: this.logger('error'),
  };

  begin(call: CallContext): void {
    if (this.variables.size > 0) this.variables.clear();
    this.variableBytes = 0;
    this.errorHandle = 0n;
    this.error = undefined;
    this.response = undefined;
    this.heap.begin(call);
  }

  /** A view, which the next call overwrites. */
  output(): Uint8Array {
    const output = this.heap.output();
    if (!output)
      throw halt('FUNCTION_ERROR', 'The function set its output to memory that it had not allocated.');
    checkOutputSize(output.length);
    return output;
  }

  /** Frees a block that the guest has handed over. The view is good until the next allocation. */
  private take(call: CallContext, handle: bigint): Buffer {
    const block = this.heap.block(unsigned(handle));
    this.heap.free(call, unsigned(handle));
    return block;
  }

  private give(call: CallContext, content: Uint8Array, purpose: string): bigint {
    return BigInt(this.heap.store(call, content, purpose));
  }

  private logger(level: (typeof LEVELS)[number]): ExtismFunction {
    const channel = LEVELS.indexOf(level);
    return (call, handle) => call.logBuffer.write(channel, this.take(call, handle));
  }

  private variableName(call: CallContext, handle: bigint): string {
    return this.take(call, handle).toString('latin1', 0, MAX_VARIABLE_BYTES + 1);
  }

  private setVariable(call: CallContext, name: string, value: Uint8Array | undefined): void {
    const old = this.variables.get(name);
    const change = (value ? name.length + value.length : 0) - (old ? name.length + old.length : 0);
    if (this.variableBytes + change > MAX_VARIABLE_BYTES) {
      throw halt(
        'HOST_FUNCTION_ERROR',
        `The function's variables are over the limit of ${MAX_VARIABLE_BYTES} bytes.`,
      );
    }
    call.hold(change + VARIABLE_OVERHEAD * (Number(!!value) - Number(!!old)), 'a variable');
    this.variableBytes += change;
    if (value) this.variables.set(name, new Uint8Array(value));
    else this.variables.delete(name);
  }
}
