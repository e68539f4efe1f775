import { defineTask } from '#base/threads';
import { MIN_MASKED_LENGTH } from '#platform/secrets/domain';
import type { LogLine } from '#sandbox';
import { Masker } from '#sandbox/domain';
import type { GuestRequest } from './exchange';

/** The caller chooses how many cookies there are, and each is a pass over the logs. */
const MAX_MASKED_VALUES = 32;

/** Whether it has its caller's Cookie or Authorization, as only a call to a public function can. */
export function hasCredentials({ headers }: Pick<GuestRequest, 'headers'>): boolean {
  return headers.cookie !== undefined || headers.authorization !== undefined;
}

/** Each header whole, and the longest of the values in them. */
export function credentialsIn({ cookie = '', authorization = '' }: GuestRequest['headers']): string[] {
  const cookies = cookie.split(';').map((pair) => pair.slice(pair.indexOf('=') + 1).trim());
  return [...new Set([cookie, authorization, authorization.replace(/^\S+ +/, ''), ...cookies])]
    .filter((value) => value.length >= MIN_MASKED_LENGTH)
    .sort((one, other) => other.length - one.length)
    .slice(0, MAX_MASKED_VALUES);
}

/** What is stored of a guest's own words. */
export interface LoggedText {
  logs: LogLine[];
  error_message: string | null;
}

export function maskCredentials(credentials: string[], { logs, error_message }: LoggedText): LoggedText {
  const masker = new Masker(credentials);
  return {
    logs: logs.map((line) => ({ ...line, message: masker.mask(line.message, Infinity) })),
    error_message: error_message && masker.mask(error_message, Infinity),
  };
}

export const maskCredentialsTask = defineTask(__filename, maskCredentials, 8 * 1024);
