/** How long one attempt waits for an answer: a little more than the server's own write time-out. */
export const ATTEMPT_LIMIT_MS = 2300;
const TICK_MS = 100;

/**
 * Gives up on `call` after ATTEMPT_LIMIT_MS, counted in ticks of the event loop: while this process is stalled
 * it cannot hear an answer, and that is no fault of the server's.
 */
export function withTimeLimit<T>(call: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout;
  const late = new Promise<never>((_resolve, reject) => {
    let left = ATTEMPT_LIMIT_MS;
    timer = setInterval(() => {
      left -= TICK_MS;
      if (left <= 0) reject(new Error(`No answer in ${ATTEMPT_LIMIT_MS} ms`));
    }, TICK_MS);
  });
  return Promise.race([call, late]).finally(() => clearInterval(timer));
}
