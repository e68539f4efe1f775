import type { IncomingHttpHeaders } from 'node:http';
import { codeOf, messageOf } from '#base/errors';
import { CliError, EXIT } from '../errors';
import type { Target } from './target';

const PROXY_FAILURES = [502, 503, 504];
const MAY_BE_DONE = 'If this was a change, check whether it was made before you repeat it.';

/** A reply that Annal did not write. */
export function foreignReply(
  { url, chosenBy }: Target,
  status: number,
  headers: IncomingHttpHeaders,
): CliError {
  if (PROXY_FAILURES.includes(status)) {
    return new CliError(
      `The server at ${url} is unavailable: a proxy answered for it, with status ${status}.`,
      EXIT.unavailable,
      `Try again shortly. ${MAY_BE_DONE}`,
    );
  }
  const redirect = headers.location ? `, a redirect to ${headers.location}` : '';
  return new CliError(
    `The reply from ${url} is not Annal's (status ${status}${redirect}).`,
    EXIT.unavailable,
    status === 413
      ? "A proxy refused the request's size. Raise its limit, which in nginx is client_max_body_size."
      : `That address came from ${chosenBy}. Set ANNAL_URL to the gateway's.`,
  );
}

export function brokenConnection({ url }: Target): CliError {
  return new CliError(
    `The connection to ${url} broke before the reply was whole.`,
    EXIT.unavailable,
    MAY_BE_DONE,
  );
}

export function silentServer({ url }: Target, waitedMs: number): CliError {
  return new CliError(
    `The server at ${url} is unavailable: the request timed out, with no answer for ${waitedMs / 1000} s.`,
    EXIT.unavailable,
    `${MAY_BE_DONE} ANNAL_TIMEOUT sets how long to wait.`,
  );
}

export function unreachable(target: Target, error: unknown): CliError {
  if (error instanceof CliError) return error;
  if (codeOf(error) === 'ECONNRESET' || codeOf(error) === 'EPIPE') return brokenConnection(target);
  return new CliError(
    codeOf(error) === 'ECONNREFUSED'
      ? `Nothing is listening at ${target.url}.`
      : `Cannot reach ${target.url}: ${messageOf(error).trim()}`,
    EXIT.unavailable,
    `That address came from ${target.chosenBy}. Start the server with \`annal serve\`, or set ANNAL_URL.`,
  );
}
