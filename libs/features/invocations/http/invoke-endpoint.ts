import type { IncomingMessage, ServerResponse } from 'node:http';
import { Injectable } from '@nestjs/common';
import { AnnalError } from '#base/errors';
import { timeOrderedId } from '#base/ids';
import { Logger } from '#base/logging';
import { freeNow, SMALL_BYTES } from '#base/memory';
import {
  DEFAULT_ENVIRONMENT,
  FunctionRegistry,
  type FunctionState,
  isActive,
  notCallable,
  takesDeliveries,
} from '#features/functions';
import { requireRight, TokenVerifier } from '#platform/access';
import {
  BodyReader,
  type BodyRules,
  errorReply,
  MIB,
  Proxies,
  requestIdOf,
  type SizeLimit,
} from '#platform/http';
import {
  contentLengthOf,
  guestHeaders,
  type GuestReply,
  type GuestRequest,
  hasHeader,
  headerPairs,
} from '../domain/exchange';
import { mediaTypeOf } from '../domain/media-type';
import { Invoker } from '../invoker';
import { LargeReplies } from './large-replies';

export const INVOKE_PREFIX = '/functions/v1/invoke/';

export const INPUT_LIMIT: SizeLimit = {
  bytes: 6 * MIB,
  message: "A function's input may be at most 6 MiB (6,291,456 bytes)",
};

/** Takes a call for later instead of running it, and says what to answer. */
export type AsyncCallHandler = (
  state: FunctionState,
  request: GuestRequest,
  linkBase: string,
) => Promise<GuestReply>;

const BODY_RULES: BodyRules = { limit: INPUT_LIMIT, use: 'bodies', weight: 1 };
const SMALL_BODY_BYTES = 4096;
const TARGET = /^([^/?]*)([^?]*)\??(.*)$/s;
export const RESPOND_ASYNC = /(?:^|,)\s*respond-async\s*(?:[,;]|$)/i;

// A function's reply must never script the origin that the dashboard is served from.
const GUARD_HEADERS = ['content-security-policy', 'sandbox', 'x-content-type-options', 'nosniff'];

/** Answers calls straight from Node's server, since Fastify's and Nest's pipelines would cost more than most guests. */
@Injectable()
export class InvokeEndpoint {
  private defer?: AsyncCallHandler;

  constructor(
    private readonly tokens: TokenVerifier,
    private readonly registry: FunctionRegistry,
    private readonly invoker: Invoker,
    private readonly bodies: BodyReader,
    private readonly replies: LargeReplies,
    private readonly proxies: Proxies,
    private readonly logger: Logger,
  ) {}

  /** Deliveries build on invocations, so they plug in here. */
  deferAsyncCallsTo(defer: AsyncCallHandler): void {
    this.defer = defer;
  }

  async handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const headers = GUARD_HEADERS.slice();
    try {
      const reply = await this.answer(request, response, headers);
      const { status, headers: own, body } = reply;
      const hasBody = status !== 204 && status !== 304;
      if (hasBody && !hasHeader(own, 'content-type')) {
        const type = mediaTypeOf(body);
        headers.push('content-type', typeof type === 'string' ? type : await type);
      }
      const head = own.length > 0 ? headers.concat(own) : headers;
      // Last, since Node garbles a Content-Disposition that is not ASCII once it knows the length.
      if (hasBody) head.push('content-length', String(contentLengthOf(reply, request.method)));
      response.writeHead(status, head);
      // Node joins a string to the head and writes once, where bytes would take the slower vectored write.
      if (body.length <= SMALL_BODY_BYTES) response.end(body.toString('latin1'), 'latin1');
      else response.end(body);
    } catch (error) {
      const { status, headers: own, body } = errorReply(error, requestIdOf(request), this.logger);
      const all = {
        ...Object.fromEntries(headerPairs(headers)),
        ...own,
        'content-length': Buffer.byteLength(body),
      };
      response.writeHead(status, all).end(body);
    }
  }

  /** Adds to `headers` as it learns them, so that an error carries them too. */
  private async answer(
    request: IncomingMessage,
    response: ServerResponse,
    headers: string[],
  ): Promise<GuestReply> {
    const { authorization, prefer } = request.headers;
    const caller = this.tokens.known(authorization) ?? (await this.tokens.verify(authorization));
    requireRight(caller, 'functions.invoke');
    if (!this.registry.isLoaded) await this.registry.whenLoaded();

    const [, name = '', subPath = '', query = ''] =
      TARGET.exec(request.url?.slice(INVOKE_PREFIX.length) ?? '') ?? [];
    const id = timeOrderedId();
    headers.push('x-invocation-id', id);
    const latest = this.registry.named(name);
    const defer = prefer !== undefined && RESPOND_ASYNC.test(String(prefer)) ? this.defer : undefined;
    if (!latest || !(defer ? takesDeliveries(latest) : isActive(latest))) throw notCallable(name, latest);
    const versionAt = headers.push('x-function-version', String(latest.version)) - 1;
    if (latest.config.io === 'raw') refuseUnlessPlainPost(request.method, subPath, headers);

    const { bytes: body, reservation } =
      this.bodies.takeArrived(request, BODY_RULES) ?? (await this.bodies.read(request, response, BODY_RULES));
    try {
      // Only now, since a slow upload may outlast a pause or a deploy.
      const state = defer ? this.registry.named(name) : this.registry.resolve(DEFAULT_ENVIRONMENT, name);
      if (!state || !takesDeliveries(state)) throw notCallable(name, this.registry.named(name));
      headers[versionAt] = String(state.version);
      const { remoteAddress, baseUrl } = this.proxies.clientView(request);
      const call: GuestRequest = {
        id,
        trigger: 'http',
        userId: caller.id,
        body,
        headers: guestHeaders(request.headers),
        method: request.method,
        subPath,
        query,
        remoteAddress,
        baseUrl,
      };
      if (defer) {
        // Its invocations are yet to come, and will have ids of their own.
        headers.splice(GUARD_HEADERS.length, 2);
        return await defer(state, call, this.proxies.linkBase(request));
      }
      const roomForReply = this.replies.roomFor(state);
      if (roomForReply) await roomForReply;
      const result = await this.invoker.invoke(state, call, undefined, request.socket);
      if (!result.reply) throw new AnnalError(result.failure.code, result.failure.message);
      this.replies.hold(state, result.reply.body.length, response);
      // A recording keeps both bodies until it is stored.
      if (!state.config.record) freeWhenDone(body, result.reply.body, response);
      return result.reply;
    } finally {
      reservation.release();
    }
  }
}

function freeWhenDone(input: Buffer, output: Buffer, response: ServerResponse): void {
  if (input.length > SMALL_BYTES) freeNow(input);
  if (output.length <= SMALL_BYTES) return;
  // A reply also finishes when its socket fails, and the system may then not have let go of the bytes.
  response.once('finish', () => response.req.socket.destroyed || freeNow(output));
}

export function refuseUnlessPlainPost(method: string | undefined, subPath: string, headers: string[]): void {
  const fix = 'Set config.io to "cgi" or "json" for';
  if (subPath.length > 1) throw new AnnalError('NOT_FOUND', `This function takes no sub-path. ${fix} that.`);
  if (method === 'POST') return;
  headers.push('allow', 'POST');
  throw new AnnalError('METHOD_NOT_ALLOWED', `This function is called with POST. ${fix} other methods.`);
}
