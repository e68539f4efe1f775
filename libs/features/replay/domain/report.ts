import { isUtf8 } from 'node:buffer';
import { z } from 'zod';
import { type Json, mapStrings, parseJson } from '#base/json';
import { headerPairs, type InvocationResult } from '#features/invocations/domain';
import { maskSecrets } from '#platform/secrets/domain';
import { diff, type Difference, differenceSchema } from '#platform/versioning/domain';
import type { Divergence } from '#sandbox';
import type { Replayable } from './recording';

const SHOWN_BYTES = 16 * 1024;
const MAX_DIFFED_BYTES = 512 * 1024;

const excerpt = { is_base64: z.literal(true).optional(), truncated: z.literal(true).optional() };

const sideSchema = z.object({
  status: z.enum(['success', 'error', 'timeout']),
  status_code: z.int().optional(),
  headers: z.array(z.tuple([z.string(), z.string()])).optional(),
  output: z.string().nullable(),
  ...excerpt,
  error_code: z.string().optional(),
  error_message: z.string().optional(),
});

const resultSchema = z.object({
  invocation_id: z.uuid(),
  function_version: z.int().describe('The version that was recorded.'),
  outcome: z.enum(['same', 'changed', 'failed']),
  recorded: sideSchema,
  replayed: sideSchema,
  input: z
    .object({ body: z.string(), ...excerpt })
    .optional()
    .describe('Unless the outcome is same.'),
  changes: z.array(differenceSchema).optional().describe('When both outputs are JSON.'),
  divergences: z.array(
    z.object({
      kind: z.enum(['unrecorded_request', 'request_body_changed']),
      method: z.string(),
      url: z.string(),
    }),
  ),
});

export const reportSchema = z
  .object({
    replayed: z.int(),
    same: z.int(),
    changed: z.int(),
    failed: z.int(),
    results: z.array(resultSchema),
    skipped: z.array(z.object({ invocation_id: z.string(), reason: z.string() })),
  })
  .meta({ id: 'ReplayReport' });

export type Report = z.output<typeof reportSchema>;
export type ReplayResult = z.output<typeof resultSchema>;

export function outcomeOf(recorded: InvocationResult, replayed: InvocationResult): ReplayResult['outcome'] {
  if (replayed.failure && !recorded.failure) return 'failed';
  if (recorded.failure || replayed.failure)
    return recorded.failure?.code === replayed.failure?.code ? 'same' : 'changed';
  const [before, after] = [recorded.reply, replayed.reply];
  const head = (reply: typeof before): string => JSON.stringify([reply?.status, reply?.headers]);
  return before && after?.body.equals(before.body) && head(before) === head(after) ? 'same' : 'changed';
}

/** Writes results with these secrets hidden, as they are and as JSON or a URL would spell them. */
export class Reporter {
  private readonly texts: string[];
  private readonly bytes: string[];

  constructor(secrets: string[]) {
    this.texts = [
      ...new Set(
        secrets.flatMap((secret) => [
          secret,
          JSON.stringify(secret).slice(1, -1),
          encodeURIComponent(secret),
        ]),
      ),
    ];
    this.bytes = this.texts.map((text) => Buffer.from(text).toString('latin1'));
  }

  result(
    { id, version, request, result }: Replayable,
    replayed: InvocationResult,
    divergences: Divergence[],
  ): ReplayResult {
    const outcome = outcomeOf(result, replayed);
    const input = outcome === 'same' ? undefined : this.excerpt(Buffer.from(request.body));
    return {
      invocation_id: id,
      function_version: version,
      outcome,
      recorded: this.side(result),
      replayed: this.side(replayed),
      input: input && { body: input.text, ...input.marks },
      changes: outcome === 'changed' ? this.changes(result, replayed) : undefined,
      divergences: divergences.map((divergence) => ({ ...divergence, url: this.mask(divergence.url) })),
    };
  }

  private mask(text: string): string {
    return maskSecrets(text, this.texts);
  }

  private maskBytes(bytes: Buffer): Buffer {
    return this.bytes.length === 0
      ? bytes
      : Buffer.from(maskSecrets(bytes.toString('latin1'), this.bytes), 'latin1');
  }

  /** Masked before it is cut, so that a cut never leaves part of a secret. */
  private excerpt(bytes: Buffer): { text: string; marks: { is_base64?: true; truncated?: true } } {
    const masked = this.maskBytes(bytes);
    const isText = isUtf8(masked);
    return {
      text: masked.toString(isText ? 'utf8' : 'base64', 0, SHOWN_BYTES),
      marks: { ...(!isText && { is_base64: true }), ...(masked.length > SHOWN_BYTES && { truncated: true }) },
    };
  }

  private side({ reply, failure }: InvocationResult): ReplayResult['recorded'] {
    const output = reply && this.excerpt(reply.body);
    const failed = failure?.code === 'TIMEOUT' ? 'timeout' : 'error';
    const headers =
      reply &&
      headerPairs(reply.headers.map((text) => this.maskBytes(Buffer.from(text, 'latin1')).toString()));
    return {
      status: failure ? failed : 'success',
      status_code: reply?.status,
      headers: headers?.length ? headers : undefined,
      output: output?.text ?? null,
      ...output?.marks,
      error_code: failure?.code,
      error_message: failure && this.mask(failure.message),
    };
  }

  /** As many changes as fit in the space that an output gets. */
  private changes(recorded: InvocationResult, replayed: InvocationResult): Difference[] | undefined {
    const [before, after] = [this.json(recorded), this.json(replayed)];
    if (before === undefined || after === undefined) return undefined;
    let room = SHOWN_BYTES;
    const shown: Difference[] = [];
    for (const change of diff(before, after)) {
      room -= JSON.stringify(change).length;
      if (room < 0) break;
      shown.push(change);
    }
    return shown;
  }

  private json({ reply }: InvocationResult): Json | undefined {
    if (!reply || reply.body.length > MAX_DIFFED_BYTES) return undefined;
    try {
      // Masked again once parsed, since parsing undoes escapes that hid a secret from the first pass.
      return mapStrings(parseJson(this.maskBytes(reply.body).toString(), 'output'), (text) =>
        this.mask(text),
      );
    } catch {
      return undefined;
    }
  }
}

export function reportOf(results: ReplayResult[], skipped: Report['skipped']): Report {
  const count = (outcome: ReplayResult['outcome']): number =>
    results.filter((result) => result.outcome === outcome).length;
  return {
    replayed: results.length,
    same: count('same'),
    changed: count('changed'),
    failed: count('failed'),
    results,
    skipped,
  };
}
