import { Injectable } from '@nestjs/common';
import { DEFAULT_ENVIRONMENT, environmentPath, splitEnvironmentPath } from '#base/environments';
import { AnnalError } from '#base/errors';
import { timeOrderedId } from '#base/ids';
import { Logger } from '#base/logging';
import { freeNow, SMALL_BYTES } from '#base/memory';
import {
  type Cors,
  FunctionRegistry,
  type FunctionState,
  isActive,
  isPublic,
  notCallable,
  takesDeliveries,
} from '#features/functions';
import { requireMayInvoke, TokenVerifier } from '#platform/access';
import { Environments, requireEnvironmentAccess } from '#platform/environments';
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
import { allowsOrigin, isPreflight, preflightReply, withCors } from '../domain/cors';
import {
  contentLengthOf,
  GUARD_HEADERS,
  guestHeaders,
  type GuestReply,
  type GuestRequest,
  hasHeader,
  headerPairs,
} from '../domain/exchange';
import { mediaTypeOf } from '../domain/media-type';
import { Invoker } from '../invoker';
import { RateLimits } from '../rate-limits';
import { LargeReplies } from './large-replies';
import { identifyVisitor, type Visitor, withoutMessage } from './visitor';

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
const ANONYMOUS_BODY_RULES: BodyRules = { ...BODY_RULES, use: 'anonymous_bodies' };
const TARGET = /^([^/?]*)([^?]*)\??(.*)$/s;
export const RESPOND_ASYNC = /(?:^|,)\s*respond-async\s*(?:[,;]|$)/i;

export function isInvokeUrl(url: string): boolean {
  return url.startsWith(INVOKE_PREFIX) || splitEnvironmentPath(url)[1].startsWith(INVOKE_PREFIX);
}

/** What has been learnt of a call so far. It shapes the reply, also if that is an error. */
interface Progress {
  headers: string[];
  cors?: Cors;
  visitor?: Visitor;
}

/** Answers calls without Fastify's and Nest's pipelines, which would cost more than most guests. */
@Injectable()
export class InvokeEndpoint {
  private defer?: AsyncCallHandler;

  constructor(
    private readonly tokens: TokenVerifier,
    private readonly environments: Environments,
    private readonly registry: FunctionRegistry,
    private readonly invoker: Invoker,
    private readonly rates: RateLimits,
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
    const progress: Progress = { headers: GUARD_HEADERS.slice() };
    const { headers } = progress;
    try {
      const reply = await this.answer(exchange, progress);
      const { status, body } = reply;
      const own = progress.cors
        ? withCors(progress.cors, exchange.headers.origin, reply.headers)
        : reply.headers;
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
      this.refuse(exchange, error, progress);
    }
  }

  private refuse(exchange: Exchange, error: unknown, { headers, cors, visitor }: Progress): void {
    const learnt = Object.fromEntries(headerPairs(headers));
    const shown = visitor?.isAnonymous ? withoutMessage(error, learnt['x-invocation-id']) : error;
    const { status, headers: own, body } = errorReply(shown, requestIdOf(exchange), this.logger);
    const bytes = Buffer.from(body);
    const all = Object.entries({ ...learnt, ...own, 'content-length': String(bytes.length) }).flat();
    exchange.send(status, cors ? withCors(cors, exchange.headers.origin, all) : all, bytes);
  }

  private async answer(exchange: Exchange, progress: Progress): Promise<GuestReply> {
    const { authorization, prefer, origin } = exchange.headers;
    const { headers } = progress;
    if (!this.registry.isLoaded) await this.registry.whenLoaded();
    let [environment, url] = [DEFAULT_ENVIRONMENT, exchange.url ?? ''];
    if (!url.startsWith(INVOKE_PREFIX)) [environment, url] = splitEnvironmentPath(url);
    const [, name = '', subPath = '', query = ''] = TARGET.exec(url.slice(INVOKE_PREFIX.length)) ?? [];
    const latest = this.registry.named(environment, name);
    const isOpen = latest !== undefined && isPublic(latest);
    const cors = latest?.is_deleted ? undefined : latest?.config.cors;
    // Until it has a token, any other origin must not be able to tell a private function from a missing one.
    if (cors && (isOpen || allowsOrigin(cors, origin))) {
      if (isPreflight(exchange.method, exchange.headers)) return preflightReply(cors, exchange.headers);
      progress.cors = cors;
    }

    let userId: string | null;
    if (isOpen) {
      progress.visitor = await identifyVisitor(this.tokens, environment, name, exchange.headers);
      userId = progress.visitor.userId;
    } else {
      const caller = this.tokens.known(authorization) ?? (await this.tokens.verify(authorization));
      requireMayInvoke(caller, name);
      requireEnvironmentAccess(caller, environment);
      if (!latest || latest.is_deleted) await this.environments.require(environment);
      userId = caller.id;
      progress.cors = cors;
    }
    const { visitor } = progress;
    const isAnonymous = visitor?.isAnonymous === true;

    const id = timeOrderedId();
    const idAt = headers.push('x-invocation-id', id) - 2;
    const isAsync = prefer !== undefined && !isAnonymous && RESPOND_ASYNC.test(String(prefer));
    const defer = isAsync ? this.defer : undefined;
    if (!latest || !(defer ? takesDeliveries(latest) : isActive(latest))) throw notCallable(name, latest);
    const versionAt = headers.push('x-function-version', String(latest.version)) - 1;
    const isPlain = isPlainPost(exchange.method, subPath);
    // A rollout's two versions may take different requests, so there the one that is chosen decides.
    const isSplit = !defer && latest.rollout !== undefined;
    if (!isPlain && !isSplit && (await this.invoker.takesOnlyPost(latest)))
      throw notPlainPost(subPath, headers);
    this.rates.admit(latest, headers);

    const reading = exchange.readBody(this.bodies, isAnonymous ? ANONYMOUS_BODY_RULES : BODY_RULES);
    const { bytes: body, reservation } = reading instanceof Promise ? await reading : reading;
    try {
      const visible = guestHeaders(exchange.headers);
      // Only now, since a slow upload may outlast a pause or a deploy.
      const state = defer
        ? this.registry.named(environment, name)
        : this.registry.resolve(environment, name, { headers: visible });
      if (!state || !takesDeliveries(state)) throw notCallable(name, this.registry.named(environment, name));
      if (isAnonymous && !isPublic(state))
        throw new AnnalError('UNAUTHORIZED', 'The function is no longer public');
      headers[versionAt] = String(state.version);
      if (!isPlain && isSplit && (await this.invoker.takesOnlyPost(state)))
        throw notPlainPost(subPath, headers);
      const { remoteAddress, baseUrl } = this.proxies.clientView(exchange);
      const call: GuestRequest = {
        id,
        trigger: 'http',
        userId,
        body,
        headers: visible,
        method: exchange.method,
        subPath,
        query,
        remoteAddress,
        baseUrl,
      };
      if (defer) {
        // Its invocations are yet to come, and will have ids of their own.
        headers.splice(idAt, 2);
        return await defer(state, call, this.proxies.linkBase(exchange) + environmentPath(environment));
      }
      if (visitor && isPublic(state)) Object.assign(call.headers, visitor.credentials);
      const roomForReply = this.replies.roomFor(state);
      if (roomForReply) await roomForReply;
      const result = await this.invoker.invoke(state, call, undefined, exchange.socket);
      if (!result.reply) throw new AnnalError(result.failure.code, result.failure.message);
      this.replies.hold(state, result.reply.body, exchange);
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

export function isPlainPost(method: string | undefined, subPath: string): boolean {
  return method === 'POST' && subPath.length <= 1;
}

/** The refusal from a function that takes nothing else. */
export function notPlainPost(subPath: string, headers: string[]): AnnalError {
  const fix = 'Set config.io to "cgi" or "json" for';
  if (subPath.length > 1) return new AnnalError('NOT_FOUND', `This function takes no sub-path. ${fix} that.`);
  headers.push('allow', 'POST');
  return new AnnalError('METHOD_NOT_ALLOWED', `This function is called with POST. ${fix} other methods.`);
}
