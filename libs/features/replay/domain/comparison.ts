import { isUtf8 } from 'node:buffer';
import type { Json } from '#base/json';
import { defineTask } from '#base/threads';
import { headerPairs, type InvocationResult } from '#features/invocations/domain';
import type { Divergence } from '#sandbox';
import { Masker } from '#sandbox/domain';
import { changesBetween, jsonOf, MAX_DIFFED_BYTES, SHOWN_BYTES } from './body-diff';
import type { ReplayResult } from './report';
import { type WrittenResult, writeResult } from './report-builder';
import { reportRequests } from './request-report';

/** A recorded call, and what came of running it again. */
export interface ReplayedCall {
  id: string;
  version: number;
  input: Buffer;
  recorded: InvocationResult;
  replayed: InvocationResult;
  divergences: Divergence[];
}

export interface CompareOptions {
  secrets: string[];
  /** Whether requests that differ change the outcome. */
  effects: boolean;
}

function outcomeOfAnswers(recorded: InvocationResult, replayed: InvocationResult): ReplayResult['outcome'] {
  if (replayed.failure && !recorded.failure) return 'failed';
  if (recorded.failure || replayed.failure)
    return recorded.failure?.code === replayed.failure?.code ? 'same' : 'changed';
  const [before, after] = [recorded.reply, replayed.reply];
  const head = (reply: typeof before): string => JSON.stringify([reply?.status, reply?.headers]);
  return before && after?.body.equals(before.body) && head(before) === head(after) ? 'same' : 'changed';
}

function excerpt(bytes: Buffer, masker: Masker): NonNullable<ReplayResult['input']> {
  const isText = isUtf8(bytes);
  return {
    body: masker.maskBytes(bytes, SHOWN_BYTES).toString(isText ? 'utf8' : 'base64'),
    ...(!isText && { is_base64: true }),
    ...(bytes.length > SHOWN_BYTES && { truncated: true }),
  };
}

function sideOf({ reply, failure }: InvocationResult, masker: Masker): ReplayResult['recorded'] {
  const { body: output, ...marks } = reply ? excerpt(reply.body, masker) : { body: null };
  const failed = failure?.code === 'TIMEOUT' ? 'timeout' : 'error';
  const headers =
    reply &&
    headerPairs(reply.headers.map((text) => masker.maskBytes(Buffer.from(text, 'latin1')).toString()));
  return {
    status: failure ? failed : 'success',
    status_code: reply?.status,
    headers: headers?.length ? headers : undefined,
    output,
    ...marks,
    error_code: failure?.code,
    error_message: failure && masker.maskBytes(Buffer.from(failure.message), SHOWN_BYTES).toString(),
  };
}

function jsonOutputOf({ reply }: InvocationResult, masker: Masker): Json | undefined {
  return reply && reply.body.length <= MAX_DIFFED_BYTES ? jsonOf(masker.maskBytes(reply.body)) : undefined;
}

export function compare(call: ReplayedCall, { secrets, effects }: CompareOptions): WrittenResult {
  const { id, version, input, recorded, replayed, divergences } = call;
  const masker = new Masker(secrets);
  const ofAnswers = outcomeOfAnswers(recorded, replayed);
  const outcome = ofAnswers === 'same' && effects && divergences.length > 0 ? 'changed' : ofAnswers;
  return writeResult({
    invocation_id: id,
    function_version: version,
    outcome,
    fixed: recorded.failure && !replayed.failure ? true : undefined,
    recorded: sideOf(recorded, masker),
    replayed: sideOf(replayed, masker),
    input: outcome === 'same' ? undefined : excerpt(input, masker),
    ...(ofAnswers === 'changed' &&
      changesBetween(jsonOutputOf(recorded, masker), jsonOutputOf(replayed, masker))),
    ...reportRequests(divergences, masker),
  });
}

export const compareTask = defineTask(__filename, compare, 4 * 1024);

/** How much `compare` has to work through. */
export function bytesToCompare(call: ReplayedCall, secrets: string[]): number {
  const { input, recorded, replayed, divergences } = call;
  const parts = [
    input,
    ...secrets,
    ...[recorded, replayed].flatMap(({ reply, failure }) => [
      reply?.body,
      failure?.message,
      ...(reply?.headers ?? []),
    ]),
    ...divergences.flatMap(({ url, recordedBody, replayedBody }) => [
      url,
      recordedBody?.base64,
      replayedBody?.base64,
    ]),
  ];
  return parts.reduce((sum, part) => sum + (part?.length ?? 0), 0);
}
