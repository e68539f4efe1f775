import { parentPort, workerData } from 'node:worker_threads';
import type { HttpRequest } from './outbound/exchange';
import { HttpClient } from './outbound/http-client';
import { type FromOutbound, Outbox, type OutboundSettings, type ToOutbound } from './outbound/protocol';

interface UnderWay {
  controller: AbortController;
  /** Lets reading go on. */
  resume?: () => void;
}

const client = new HttpClient(workerData as OutboundSettings);
const underWay = new Map<number, UnderWay>();
const outbox = new Outbox<FromOutbound>(
  (messages, moved) => parentPort?.postMessage(messages, moved),
  setImmediate,
);

async function send(id: number, request: HttpRequest, allowedHosts: readonly string[]): Promise<void> {
  const state: UnderWay = { controller: new AbortController() };
  const { signal } = state.controller;
  const makeRoom = async (wantedBytes: number): Promise<void> => {
    signal.throwIfAborted();
    outbox.add({ id, wantedBytes });
    await new Promise<void>((resolve) => (state.resume = resolve));
    signal.throwIfAborted();
  };
  underWay.set(id, state);
  const answer = await client.send(request, allowedHosts, signal, makeRoom);
  underWay.delete(id);
  if (!signal.aborted) outbox.add({ id, answer }, 'body' in answer ? answer : undefined);
}

parentPort?.on('message', (messages: ToOutbound[]) => {
  for (const message of messages) {
    const state = underWay.get(message.id);
    if ('request' in message) void send(message.id, message.request, message.allowedHosts);
    else if ('isCancelled' in message) state?.controller.abort();
    state?.resume?.();
  }
});
