import { Injectable } from '@nestjs/common';
import { MemoryBudget } from '#base/memory';
import { WorkThreads } from '#base/threads';
import { type Call, type CallResult, Sandbox } from '#sandbox';
import { asBuffer, type GuestRequest } from './domain/exchange';
import { warningOf } from './domain/ignored';
import { jsonInputTask } from './domain/json';
import { type InvocationResult, resultOfOutput, resultOfOutputTask } from './domain/result';
import type { Runnable } from './runnable';

const WAIT_FOR_MEMORY_MS = 1000;
/** A guess that holds until the envelope is made. Escapes can make it larger still. */
const ENVELOPE_WEIGHT = 2;

export interface FinishedCall {
  callResult: CallResult;
  result: InvocationResult;
}

/** Runs a call in the sandbox, with its input and output in the form that the function's `io` asks for. */
@Injectable()
export class CallRunner {
  constructor(
    private readonly sandbox: Sandbox,
    private readonly threads: WorkThreads,
    private readonly memory: MemoryBudget,
  ) {}

  async run(runnable: Runnable, request: GuestRequest, call: Call): Promise<FinishedCall> {
    const { io, program } = runnable;
    const isEnveloped = io === 'json';
    const callResult = await (isEnveloped
      ? this.runEnveloped(runnable, request, call)
      : this.sandbox.run(program, call));
    if (callResult.failure) return { callResult, result: { failure: callResult.failure } };
    const output = asBuffer(callResult.output);
    const isSlow = isEnveloped && output.length > resultOfOutputTask.inlineBytes;
    const result = isSlow ? await this.openEnvelope(output) : resultOfOutput(io, output);
    const warnings = result.reply?.ignored?.map((ignored) => warningOf(ignored, program.secrets));
    if (warnings) callResult.logs = [...callResult.logs, ...warnings];
    return { callResult, result };
  }

  private async runEnveloped({ program }: Runnable, request: GuestRequest, call: Call): Promise<CallResult> {
    const bytes = request.body.length;
    const work = "this function's input as JSON";
    const held = await this.memory.reserve('envelopes', bytes * ENVELOPE_WEIGHT, work, WAIT_FOR_MEMORY_MS);
    try {
      call.input = await this.threads.run(jsonInputTask, bytes, request, program.environment);
      held.resize(call.input.length);
      return await this.sandbox.run(program, call);
    } finally {
      held.release();
    }
  }

  /** Guests can print far quicker than a thread parses, so what waits for it is bounded. */
  private async openEnvelope(output: Buffer): Promise<InvocationResult> {
    if (!this.memory.hasRoom('replies', 0, output.length)) {
      const { message } = this.memory.refuse(
        'replies',
        `a reply of ${output.length} bytes. The function did run`,
      );
      return { failure: { code: 'OVERLOADED', message } };
    }
    const held = this.memory.charge('replies', output.length);
    try {
      return await this.threads.run(resultOfOutputTask, output.length, 'json', output);
    } finally {
      held.release();
    }
  }
}
