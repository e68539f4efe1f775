import { Halt } from '../host/host';
import type { Failure } from '../types';
import type { CallContext } from './call-context';
import type { Masker } from '../domain/masking';

export const MAX_MESSAGE_BYTES = 4096;

/** The failure that a thrown value stands for. Undefined for a clean exit. */
export function failureOf(error: unknown): Failure | undefined {
  if (error instanceof Halt) return error.failure;
  let message = 'The function threw an exception and did not catch it.';
  if (error instanceof WebAssembly.RuntimeError) message = `The function trapped: ${error.message}.`;
  else if (error instanceof RangeError && error.message.includes('call stack')) {
    message = 'The function trapped: stack overflow.';
  } else if (error instanceof Error) {
    return { code: 'HOST_FUNCTION_ERROR', message: `The host failed: ${error.message}.` };
  }
  return { code: 'FUNCTION_ERROR', message };
}

/** The failure as the caller is told it: masked, with the end of stderr, and with a refusal of memory as its cause. */
export function explain({ code, message }: Failure, call: CallContext | undefined, masker: Masker): Failure {
  const masked = masker.mask(message, MAX_MESSAGE_BYTES);
  if (code !== 'FUNCTION_ERROR' || !call) return { code, message: masked };
  const stderr = call.logBuffer.stderrTail(masker);
  const whole = stderr ? `${masked} Its stderr ends: ${stderr}` : masked;
  if (!call.wasRefusedMemory) return { code, message: whole };
  return {
    code: 'MEMORY_LIMIT',
    message: `The function was refused memory (config.max_memory is ${call.settings.maxMemory} bytes). ${whole}`,
  };
}
