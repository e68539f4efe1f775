import type { ScopedId } from '#base/environments';
import { AnnalError } from '#base/errors';
import { type Definition, maskableSecretsOf, wasmKey } from '#features/functions';
import { type Call, OverloadedError, type Program, REQUEST_HEAD_VARIABLE, type Sandbox } from '#sandbox';
import type { BlobStore } from '#storage/blobs';
import { cgiVariables } from './domain/cgi';
import type { GuestRequest } from './domain/exchange';
import { requestHeadOf } from './domain/handler';
import type { IoMode } from './domain/result';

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

type OpenVersion = Definition & ScopedId & { version: number };

function programOf(definition: OpenVersion, blobs: BlobStore): Program {
  const { id, wasm_hash, config } = definition;
  return {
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
  };
}

/** One version of a function, ready to run: it turns requests into sandbox calls. */
export class Runnable {
  readonly io: IoMode;
  private readonly lanes = new Map<number, Runnable>();

  private constructor(
    private readonly definition: OpenVersion,
    readonly program: Program,
    /** Undefined if the binary could not be loaded. Such a runnable serves one call, which reports that. */
    readonly speaksHttp: boolean | undefined,
  ) {
    this.io = speaksHttp ? 'handler' : definition.config.io;
  }

  /** `definition` has open secrets. `overrides` serve a replay, which has its own queue and may have its own binary. */
  static async load(
    definition: OpenVersion,
    blobs: BlobStore,
    sandbox: Sandbox,
    overrides?: Partial<Program>,
  ): Promise<Runnable> {
    const program = { ...programOf(definition, blobs), ...overrides };
    try {
      return new Runnable(definition, program, await sandbox.speaksHttp(program));
    } catch (error) {
      throw sandboxRefusal(error);
    }
  }

  /** The same version with a queue, and so a concurrency limit, of its own. */
  inLane(lane: number): Runnable {
    const program = { ...this.program, queue: `${this.program.queue} lane ${lane}` };
    const runnable = this.lanes.get(lane) ?? new Runnable(this.definition, program, this.speaksHttp);
    this.lanes.set(lane, runnable);
    return runnable;
  }

  /** A replay passes the version that was recorded, so that the guest sees the same variables as then. */
  callFor(request: GuestRequest, version = this.definition.version): Call {
    const { name } = this.definition;
    // prettier-ignore
    const variables = [
      'ANNAL_FUNCTION', name,
      'ANNAL_VERSION', String(version),
      'ANNAL_TRIGGER', request.trigger,
      'ANNAL_INVOCATION_ID', request.id,
    ];
    if (request.userId !== null) variables.push('ANNAL_USER_ID', request.userId);
    if (request.deliveryId) variables.push('ANNAL_DELIVERY_ID', request.deliveryId);
    if (this.io === 'handler') {
      variables.push(REQUEST_HEAD_VARIABLE, requestHeadOf(this.definition, request));
      return { input: request.body, variables };
    }
    for (const header in request.headers) variables.push(variableFor(header), request.headers[header] ?? '');
    if (this.io === 'cgi') variables.push(...cgiVariables(this.definition, request));
    return { input: request.body, variables };
  }
}
