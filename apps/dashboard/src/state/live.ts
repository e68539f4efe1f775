import { ApiError, request } from '../api/client';
import { messageReader } from '../api/event-stream';
import { Store } from './store';

const TYPES =
  'FunctionCreated,FunctionUpdated,FunctionDeleted,EntityCreated,EntityUpdated,EntityDeleted,CandidateReplayed';
const RECONNECT_MS = 2000;

/** Counts the changes that this page has made or heard of. Views read again when it moves. */
export const changeCount = new Store(0);

export const isLive = new Store(false);

export function announceChange(): void {
  changeCount.set(changeCount.value + 1);
}

/** Read with fetch, since EventSource cannot send an Authorization header. */
async function listen(position: { id?: string }, signal: AbortSignal): Promise<void> {
  const { body } = await request('GET', '/events/v1', {
    signal,
    query: { types: TYPES },
    headers: { accept: 'text/event-stream', ...(position.id && { 'last-event-id': position.id }) },
  });
  if (!body) return;
  isLive.set(true);
  // Covers what happened between a view's first read and the start of the feed.
  announceChange();
  const messagesIn = messageReader();
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    const messages = messagesIn(piece.value);
    for (const { id } of messages) position.id = id ?? position.id;
    if (messages.some(({ event }) => event)) announceChange();
  }
}

async function keepListening(position: { id?: string }, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    await listen(position, signal).catch((error: unknown) => {
      // A gateway on a restored log may not know the position.
      if (error instanceof ApiError && error.code !== 'UNREACHABLE') position.id = undefined;
    });
    if (signal.aborted) return;
    isLive.set(false);
    await new Promise((resolve) => setTimeout(resolve, RECONNECT_MS));
  }
}

/** A browser allows six connections to a host, so a hidden tab gives its own up until it is shown again. */
export function followFeed(): () => void {
  const position = {};
  let connection: AbortController | undefined;
  const connect = (): void => {
    connection?.abort();
    connection = new AbortController();
    if (!document.hidden) void keepListening(position, connection.signal);
  };
  connect();
  document.addEventListener('visibilitychange', connect);
  return () => {
    document.removeEventListener('visibilitychange', connect);
    connection?.abort();
    isLive.set(false);
  };
}
