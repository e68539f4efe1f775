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
  type Exchange,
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
const TARGET = /^([^/?]*)([^?]*)\??(.*)$/s;
export const RESPOND_ASYNC = /(?:^|,)\s*respond-async\s*(?:[,;]|$)/i;

// A function's reply must never script the origin that the dashboard is served from.
const GUARD_HEADERS = ['content-security-policy', 'sandbox', 'x-content-type-options', 'nosniff'];

/** Answers calls without Fastify's and Nest's pipelines, which would cost more than most guests. */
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

  async handle(exchange: Exchange): Promise<void> {
    const headers = GUARD_HEADERS.slice();
    try {
      const reply = await this.answer(exchange, headers);
      const { status, headers: own, body } = reply;
      const hasBody = status !== 204 && status !== 304;
      if (hasBody && !hasHeader(own, 'content-type')) {
        const type = mediaTypeOf(body);
        headers.push('content-type', typeof type === 'string' ? type : await type);
      }
      const head = own.length > 0 ? headers.concat(own) : headers;
      // Last, since Node garbles a Content-Disposition that is not ASCII once it knows the length.
      if (hasBody) head.push('content-length', String(contentLengthOf(reply, exchange.method)));
      exchange.send(status, head, body);
    } catch (error) {
      const { status, headers: own, body } = errorReply(error, requestIdOf(exchange), this.logger);
      const bytes = Buffer.from(body);
      const all = {
        ...Object.fromEntries(headerPairs(headers)),
        ...own,
        'content-length': String(bytes.length),
      };
      exchange.send(status, Object.entries(all).flat(), bytes);
    }
  }

  /** Adds to `headers` as it learns them, so that an error carries them too. */
  private async answer(exchange: Exchange, headers: string[]): Promise<GuestReply> {
    const { authorization, prefer } = exchange.headers;
    const caller = this.tokens.known(authorization) ?? (await this.tokens.verify(authorization));
    requireRight(caller, 'functions.invoke');
    if (!this.registry.isLoaded) await this.registry.whenLoaded();

    const [, name = '', subPath = '', query = ''] =
      TARGET.exec(exchange.url?.slice(INVOKE_PREFIX.length) ?? '') ?? [];
    const id = timeOrderedId();
    headers.push('x-invocation-id', id);
    const latest = this.registry.named(name);
    const defer = prefer !== undefined && RESPOND_ASYNC.test(String(prefer)) ? this.defer : undefined;
    if (!latest || !(defer ? takesDeliveries(latest) : isActive(latest))) throw notCallable(name, latest);
    const versionAt = headers.push('x-function-version', String(latest.version)) - 1;
    if (latest.config.io === 'raw') refuseUnlessPlainPost(exchange.method, subPath, headers);

    const reading = exchange.readBody(this.bodies, BODY_RULES);
    const { bytes: body, reservation } = reading instanceof Promise ? await reading : reading;
    try {
      // Only now, since a slow upload may outlast a pause or a deploy.
      const state = defer ? this.registry.named(name) : this.registry.resolve(DEFAULT_ENVIRONMENT, name);
      if (!state || !takesDeliveries(state)) throw notCallable(name, this.registry.named(name));
      headers[versionAt] = String(state.version);
      const { remoteAddress, baseUrl } = this.proxies.clientView(exchange);
      const call: GuestRequest = {
        id,
        trigger: 'http',
        userId: caller.id,
        body,
        headers: guestHeaders(exchange.headers),
        method: exchange.method,
        subPath,
        query,
        remoteAddress,
        baseUrl,
      };
      if (defer) {
        // Its invocations are yet to come, and will have ids of their own.
        headers.splice(GUARD_HEADERS.length, 2);
        return await defer(state, call, this.proxies.linkBase(exchange));
      }
      const roomForReply = this.replies.roomFor(state);
      if (roomForReply) await roomForReply;
      const result = await this.invoker.invoke(state, call, undefined, exchange.socket);
      if (!result.reply) throw new AnnalError(result.failure.code, result.failure.message);
      this.replies.hold(state, result.reply.body.length, exchange);
      // A recording keeps both bodies until it is stored.
      if (!state.config.record) freeWhenDone(body, result.reply.body, exchange);
      return result.reply;
    } finally {
      reservation.release();
    }
  }
}

function freeWhenDone(input: Buffer, output: Buffer, exchange: Exchange): void {
  if (input.length > SMALL_BYTES) freeNow(input);
  if (output.length > SMALL_BYTES) exchange.onSent(() => freeNow(output));
}

export function refuseUnlessPlainPost(method: string | undefined, subPath: string, headers: string[]): void {
  const fix = 'Set config.io to "cgi" or "json" for';
  if (subPath.length > 1) throw new AnnalError('NOT_FOUND', `This function takes no sub-path. ${fix} that.`);
  if (method === 'POST') return;
  headers.push('allow', 'POST');
  throw new AnnalError('METHOD_NOT_ALLOWED', `This function is called with POST. ${fix} other methods.`);
}
