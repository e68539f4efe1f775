import type { IncomingHttpHeaders } from 'node:http';
import { AnnalError } from '#base/errors';
import { type Caller, mayInvoke, type TokenVerifier } from '#platform/access';
import { mayUseEnvironment } from '#platform/environments';
import { headerText } from '../domain/exchange';

/** Whoever calls a public function. */
export interface Visitor {
  /** From a token that is valid in this environment, whatever its rights. */
  userId: string | null;
  /** Without the right to invoke this function, it may do only what anyone may. */
  isAnonymous: boolean;
  /** The headers that the guest gets and nothing stores. */
  credentials: Record<string, string>;
}

/** A token that fails counts as none, since the function needs none. */
function callerOrNobody(tokens: TokenVerifier, authorization: string): Promise<Caller | undefined> {
  return tokens.verify(authorization).catch((error: unknown) => {
    if (error instanceof AnnalError) return undefined;
    throw error;
  });
}

export async function identifyVisitor(
  tokens: TokenVerifier,
  environment: string,
  name: string,
  { authorization, cookie }: IncomingHttpHeaders,
): Promise<Visitor> {
  const credentials: Visitor['credentials'] = cookie ? { cookie: headerText(cookie) } : {};
  let caller = tokens.known(authorization);
  if (authorization && !caller) {
    if (await tokens.couldBeOurs(authorization)) caller = await callerOrNobody(tokens, authorization);
    else credentials.authorization = headerText(authorization);
  }
  if (caller && !mayUseEnvironment(caller, environment)) caller = undefined;
  return { userId: caller?.id ?? null, isAnonymous: !caller || !mayInvoke(caller, name), credentials };
}

/** A message may quote the guest's stderr, or name hosts and settings. An unexpected error's is hidden from all. */
export function withoutMessage(error: unknown, invocationId: string | undefined): unknown {
  if (!(error instanceof AnnalError)) return error;
  return new AnnalError(error.code, 'The cause is shown only to callers with a token.', {
    invocation_id: invocationId,
  });
}
