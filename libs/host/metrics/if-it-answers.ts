import { withDeadline } from '#base/async';

const STORE_WAIT_MS = 2000;

/** A scrape matters most when a store is down, so it never waits long for one or fails with it. */
export function ifItAnswers<T>(question: Promise<T>): Promise<T | undefined> {
  return withDeadline(question, STORE_WAIT_MS, () => new Error('No answer')).catch(() => undefined);
}
