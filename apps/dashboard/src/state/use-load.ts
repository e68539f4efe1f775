import { useEffect, useRef, useState } from 'preact/hooks';
import { type PageReader, readPages } from '../api/client';
import { changeCount } from './live';

const POLL_MS = 4000;
const BURST_MS = 250;

/** `change` reads again after each change. `poll` also does so on a timer, for what the feed does not carry. */
export type Refresh = 'never' | 'change' | 'poll';

export interface Loading<Data> {
  /** Kept when a later read fails. */
  data?: Data;
  error?: Error;
  reload: () => void;
}

/** Reads one at a time, and starts from nothing when `inputs` change. */
export function useLoad<Data>(read: () => Promise<Data>, inputs: unknown[], refresh: Refresh): Loading<Data> {
  const key = JSON.stringify(inputs);
  const [state, setState] = useState<{ key: string; data?: Data; error?: Error }>({ key });
  const latest = useRef({ read, reload: (): void => {} });
  latest.current.read = read;

  useEffect(() => {
    let [isStopped, isReading, isStale] = [false, false, false];
    let timer: number | undefined;
    const poll = (): void => {
      if (document.hidden) timer = window.setTimeout(poll, POLL_MS);
      else void run();
    };
    const run = async (): Promise<void> => {
      isStale = isReading;
      if (isReading) return;
      isReading = true;
      clearTimeout(timer);
      const started = performance.now();
      const outcome = await latest.current.read().then(
        (data) => ({ data, error: undefined }),
        (error: Error) => ({ error }),
      );
      if (isStopped) return;
      setState((before) => ({ ...(before.key === key && before), key, ...outcome }));
      isReading = false;
      if (isStale) timer = window.setTimeout(() => void run(), BURST_MS);
      // The slower the gateway answers, the longer the wait before the next read.
      else if (refresh === 'poll')
        timer = window.setTimeout(poll, POLL_MS + 4 * (performance.now() - started));
    };
    latest.current.reload = () => void run();
    const unsubscribe = refresh === 'never' ? undefined : changeCount.subscribe(latest.current.reload);
    void run();
    return () => {
      isStopped = true;
      clearTimeout(timer);
      unsubscribe?.();
    };
  }, [key]);

  return { ...(state.key === key && state), reload: () => latest.current.reload() };
}

export interface Pages<Item> extends Loading<Item[]> {
  /** Undefined once the last page has been read. */
  more?: () => void;
}

/** A list that grows by pages. A refresh reads every shown page again, so that no row is stale. */
export function usePages<Item>(read: PageReader<Item>, inputs: unknown[], refresh: Refresh): Pages<Item> {
  const key = JSON.stringify(inputs);
  const shown = useRef({ key, count: 1 });
  if (shown.current.key !== key) shown.current = { key, count: 1 };
  const { data, error, reload } = useLoad(() => readPages(read, shown.current.count), inputs, refresh);
  const more = (): void => {
    shown.current.count++;
    reload();
  };
  return { data: data?.items, error, reload, more: data?.next ? more : undefined };
}
