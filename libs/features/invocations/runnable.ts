import { AnnalError } from '#base/errors';
import { type Definition, maskableSecretsOf, wasmKey } from '#features/functions';
import { type Call, OverloadedError, type Program } from '#sandbox';
import type { BlobStore } from '#storage/blobs';
import { cgiVariables } from './domain/cgi';
import type { GuestRequest } from './domain/exchange';

/** What to throw when the sandbox would not run a call. It knows nothing of the API's codes. */
export function sandboxRefusal(error: unknown): unknown {
  return error instanceof OverloadedError ? new AnnalError('OVERLOADED', error.message) : error;
}

const MAX_REMEMBERED_HEADERS = 500;
const variableNames = new Map<string, string>();

function variableFor(header: string): string {
  let name = variableNames.get(header);
  if (name === undefined) {
    name = `HTTP_${header.toUpperCase().replaceAll('-', '_')}`;
    if (variableNames.size < MAX_REMEMBERED_HEADERS) variableNames.set(header, name);
  }
  return name;
}

/** One version of a function, ready to run: it turns requests into sandbox calls. */
export class Runnable {
  readonly program: Program;
  readonly io: Definition['config']['io'];
  private readonly lanes = new Map<number, Runnable>();

  /** `definition` has open secrets. `overrides` serve a replay, which has its own queue and may have its own binary. */
  constructor(
    private readonly definition: Definition & { id: string; version: number },
    private readonly blobs: BlobStore,
    overrides?: Partial<Program>,
  ) {
    const { id, wasm_hash, config } = definition;
    this.io = config.io;
    this.program = {
      queue: id,
      hash: wasm_hash,
      load: () => blobs.get(wasmKey(wasm_hash)),
      entrypoint: config.entrypoint,
      timeoutMs: config.timeout * 1000,
      maxMemory: config.max_memory,
      maxConcurrency: config.max_concurrency,
      allowedHosts: config.allowed_hosts,
      environment: config.environment,
      secrets: maskableSecretsOf(definition),
      ...overrides,
    };
  }

  /** The same version with a queue, and so a concurrency limit, of its own. */
  inLane(lane: number): Runnable {
    const queue = `${this.program.queue} lane ${lane}`;
    const runnable = this.lanes.get(lane) ?? new Runnable(this.definition, this.blobs, { queue });
    this.lanes.set(lane, runnable);
    return runnable;
  }

  /** A replay passes the version that was recorded, so that the guest sees the same variables as then. */
  callFor(request: GuestRequest, version = this.definition.version): Call {
    const { name, config } = this.definition;
    // prettier-ignore
    const variables = [
      'ANNAL_FUNCTION', name,
      'ANNAL_VERSION', String(version),
      'ANNAL_TRIGGER', request.trigger,
      'ANNAL_INVOCATION_ID', request.id,
    ];
    if (request.userId !== null) variables.push('ANNAL_USER_ID', request.userId);
    if (request.deliveryId) variables.push('ANNAL_DELIVERY_ID', request.deliveryId);
    for (const header in request.headers) variables.push(variableFor(header), request.headers[header] ?? '');
    if (config.io === 'cgi') variables.push(...cgiVariables(name, request));
    return { input: request.body, variables };
  }
}
