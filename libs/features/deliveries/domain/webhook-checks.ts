import { AnnalError, invalid } from '#base/errors';
import { fieldsOf, isSame } from './webhook-signatures';

// What senders ask of an address before, or between, their messages. None of it runs the function.

export const MAX_CERTIFICATE_CHECK_BYTES = 256;

/** The body is looked at too, since `curl -d` calls JSON a form. */
export function isForm(headers: Record<string, string>, body: Buffer): boolean {
  const isCalledForm = /^application\/x-www-form-urlencoded/i.test(headers['content-type'] ?? '');
  return isCalledForm && !/^\s*[{[]/.test(body.toString('latin1', 0, 100));
}

/** Slack posts this now and then to a slash command's address, to see its certificate. It may not be signed. */
export function isSlackCertificateCheck(body: Buffer): boolean {
  return (
    body.length <= MAX_CERTIFICATE_CHECK_BYTES &&
    new URLSearchParams(body.toString()).get('ssl_check') === '1'
  );
}

/** Slack sends no event to an address until that has echoed a challenge. */
export function slackChallengeOf(body: Buffer): string | undefined {
  if (!body.includes('url_verification')) return undefined;
  const { type, challenge } = fieldsOf(body);
  return type === 'url_verification' && typeof challenge === 'string' ? challenge : undefined;
}

/** The challenge to echo, if Meta's query has the trigger's token. */
export function metaChallengeOf(
  query: Record<string, string | undefined>,
  token: string | undefined,
): string {
  if (token === undefined || !isSame(token, query['hub.verify_token'] ?? ''))
    throw new AnnalError(
      'FORBIDDEN',
      "hub.verify_token is not the verify_token of the function's Webhook trigger",
    );
  if (query['hub.mode'] !== 'subscribe') throw invalid('hub.mode', 'must be subscribe');
  if (!query['hub.challenge']) throw invalid('hub.challenge', 'is required');
  return query['hub.challenge'];
}
