import { isUtf8 } from 'node:buffer';
import { type Json, mapStrings, parseJson } from '#base/json';
import { defineTask } from '#base/threads';
import { headerPairs, type InvocationResult } from '#features/invocations/domain';
import { maskSecrets } from '#platform/secrets/domain';
import { diff, type Difference } from '#platform/versioning/domain';
import type { Divergence } from '#sandbox';
import type { ReplayResult } from './report';

const SHOWN_BYTES = 16 * 1024;
const MAX_DIFFED_BYTES = 512 * 1024;
const MAX_DIVERGENCES = 100;
const SHOWN_URL_LENGTH = 2048;

/** A recorded call, and what came of running it again. */
export interface ReplayedCall {
  id: string;
  version: number;
  input: Buffer;
  recorded: InvocationResult;
  replayed: InvocationResult;
  divergences: Divergence[];
}

const jsonBytesOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));

function outcomeOf(recorded: InvocationResult, replayed: InvocationResult): ReplayResult['outcome'] {
  if (replayed.failure && !recorded.failure) return 'failed';
  if (recorded.failure || replayed.failure)
    return recorded.failure?.code === replayed.failure?.code ? 'same' : 'changed';
  const [before, after] = [recorded.reply, replayed.reply];
  const head = (reply: typeof before): string => JSON.stringify([reply?.status, reply?.headers]);
  return before && after?.body.equals(before.body) && head(before) === head(after) ? 'same' : 'changed';
}

/** Writes results with these secrets hidden, as they are and as JSON or a URL would spell them. */
class Reporter {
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

  result({ id, version, input, recorded, replayed, divergences }: ReplayedCall): ReplayResult {
    const outcome = outcomeOf(recorded, replayed);
    const shownInput = outcome === 'same' ? undefined : this.excerpt(input);
    return {
      invocation_id: id,
      function_version: version,
      outcome,
      recorded: this.side(recorded),
      replayed: this.side(replayed),
      input: shownInput && { body: shownInput.text, ...shownInput.marks },
      ...(outcome === 'changed' && this.changes(recorded, replayed)),
      divergences: divergences
        .slice(0, MAX_DIVERGENCES)
        .flatMap(({ kind, method, url }) =>
          kind === 'request_not_made'
            ? []
            : { kind, method, url: maskSecrets(url, this.texts, SHOWN_URL_LENGTH) },
        ),
    };
  }

  /** Secrets are looked for past the cut too, so that it never leaves part of one. */
  private maskBytes(bytes: Buffer, length = bytes.length): Buffer {
    const longest = this.bytes.reduce((most, secret) => Math.max(most, secret.length), 0);
    return Buffer.from(
      maskSecrets(bytes.toString('latin1', 0, length + longest), this.bytes, length),
      'latin1',
    );
  }

  private excerpt(bytes: Buffer): { text: string; marks: { is_base64?: true; truncated?: true } } {
    const isText = isUtf8(bytes);
    return {
      text: this.maskBytes(bytes, SHOWN_BYTES).toString(isText ? 'utf8' : 'base64'),
      marks: { ...(!isText && { is_base64: true }), ...(bytes.length > SHOWN_BYTES && { truncated: true }) },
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
      error_message: failure && maskSecrets(failure.message, this.texts, SHOWN_BYTES),
    };
  }

  /** An exact diff if even a coarse one fits in the space that an output gets, and else the first changes. */
  private changes(
    recorded: InvocationResult,
    replayed: InvocationResult,
  ): Pick<ReplayResult, 'changes' | 'changes_truncated'> {
    const [before, after] = [this.json(recorded), this.json(replayed)];
    if (before === undefined || after === undefined) return {};
    const fine = diff(before, after);
    if (jsonBytesOf(fine) <= SHOWN_BYTES) return { changes: fine };
    const coarse = diff(before, after, SHOWN_BYTES);
    if (jsonBytesOf(coarse) <= SHOWN_BYTES) return { changes: coarse };
    let room = SHOWN_BYTES;
    const shown: Difference[] = [];
    for (const change of fine) {
      room -= jsonBytesOf(change);
      if (room < 0) break;
      shown.push(change);
    }
    return { changes: shown, changes_truncated: true };
  }

  private json({ reply }: InvocationResult): Json | undefined {
    if (!reply || reply.body.length > MAX_DIFFED_BYTES) return undefined;
    try {
      const value = parseJson(this.maskBytes(reply.body).toString(), 'output');
      // Masked again once parsed, since parsing undoes escapes that hid a secret from the first pass.
      const plain = JSON.stringify(value);
      const present = this.texts.filter((secret) => plain.includes(JSON.stringify(secret).slice(1, -1)));
      return mapStrings(value, (text) => maskSecrets(text, present));
    } catch {
      return undefined;
    }
  }
}

export function compare(call: ReplayedCall, secrets: string[]): ReplayResult {
  return new Reporter(secrets).result(call);
}

export const compareTask = defineTask(__filename, compare, 4 * 1024);

/** How much `compare` has to work through. */
export function bytesToCompare({ input, recorded, replayed }: ReplayedCall, secrets: string[]): number {
  const texts = [...secrets, ...(recorded.reply?.headers ?? []), ...(replayed.reply?.headers ?? [])];
  const outputBytes = (recorded.reply?.body.length ?? 0) + (replayed.reply?.body.length ?? 0);
  return texts.reduce((sum, text) => sum + text.length, input.length + outputBytes);
}
