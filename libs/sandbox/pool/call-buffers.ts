import { Masker } from '../domain/masking';
import { LogBuffer } from '../guest/log-buffer';
import { TraceBuffer } from '../host/trace';
import { type CallResult, MAX_TRACE_BYTES } from '../types';
import { type Job, logBytesOf } from './job';

const lengthOf = (trace: CallResult['trace']): number =>
  trace === 'too-large' ? MAX_TRACE_BYTES : (trace?.length ?? 0);

/** The shared memory in which a thread's running call keeps its logs and trace. */
export class CallBuffers {
  readonly logs = new LogBuffer();
  readonly trace = new TraceBuffer();
  private largestInput = 0;
  private largestTrace = 0;

  /** With the ring's part. The system gives shared buffers pages as they are written, and never takes those back. */
  get bytes(): number {
    return this.largestInput + this.largestTrace;
  }

  noteInput(bytes: number): void {
    this.largestInput = Math.max(this.largestInput, bytes);
  }

  noteResult({ trace }: CallResult): void {
    if (trace) this.largestTrace = Math.max(this.largestTrace, lengthOf(trace));
  }

  /** Adds what a stopped run has left, unless an earlier run of the call got further. */
  salvage({ program, call }: Job, result: CallResult): void {
    const logs = this.logs.lines(new Masker(program.secrets), true);
    if (logBytesOf(logs) >= logBytesOf(result.logs)) result.logs = logs;
    const trace = call.record ? this.trace.read() : undefined;
    if (trace && lengthOf(trace) >= lengthOf(result.trace))
      result.trace = trace === 'too-large' ? trace : Buffer.from(trace);
  }
}
