import type { Users } from './access';
import { Listener, type ListenerOptions } from './listener';
import { Log } from './log';
import { Services } from './services';

/** Each happens once: to the next append or delete, or to the next ServerFeatures call. */
export type Fault = 'commit then timeout' | 'commit then drop' | 'commit then silence' | 'features internal';

export interface StandInOptions extends ListenerOptions {
  users?: Users;
  /** As 23.10 does: a subscription drops the first event at or after its position, whichever that is. */
  skipsFirstEvent?: boolean;
}

export type Use = 'append' | 'catch up';

/** Speaks enough of EventStoreDB's gRPC protocol for the real client. It is not EventStoreDB. */
export class EventStoreStandIn {
  /** Members of a cluster share one. */
  log = new Log();
  /** Injected faults that have not happened yet. */
  readonly pendingFaults: Fault[] = [];
  /** While set, new calls are accepted and never answered. */
  silent = false;
  /** While set, it is a follower that sends calls which require the leader to that stand-in. */
  leader: EventStoreStandIn | undefined;
  /** Reads that start while this is set wait for it before each message. */
  pace: (() => Promise<unknown>) | undefined;
  readsStarted = 0;
  /** How far its clock is ahead of the client's. */
  clockSkewMs = 0;
  /** The streams of the events that it has sent, each with how many. */
  readonly sent = new Map<string, number>();
  readonly streamsRead = new Set<string>();
  /** The connections that each kind of call has come on. */
  readonly peers = new Map<Use, Set<string>>();
  readonly listener: Listener;
  readonly reads = new Set<AbortController>();

  constructor(readonly options: StandInOptions = {}) {
    this.listener = new Listener(options);
  }

  get host() {
    return this.options.tls ? 'localhost' : '127.0.0.1';
  }

  get port() {
    return this.listener.port;
  }

  get url() {
    return `esdb://${this.host}:${this.port}?tls=${!!this.options.tls}`;
  }

  /** How many reads and subscriptions are being served. */
  get openReads() {
    return this.reads.size;
  }

  /** After `stop`, it comes back on the same port with its events. */
  start() {
    return this.listener.start((server) => new Services(this).addTo(server));
  }

  /** As abrupt as a crash. */
  async stop() {
    const closed = this.listener.stop();
    this.closeSubscriptions();
    this.log.forgetRecent();
    await closed;
  }

  wipe() {
    this.dropConnections();
    this.closeSubscriptions();
    this.log.wipe();
  }

  /** Comes back with only its first `count` events, as from an older backup. */
  restore(count: number) {
    this.dropConnections();
    this.closeSubscriptions();
    this.log.truncate(count);
  }

  inject(fault: Fault) {
    this.pendingFaults.push(fault);
  }

  /** Ends every subscription with the status OK. */
  closeSubscriptions() {
    for (const read of this.reads) read.abort();
  }

  dropConnections() {
    this.listener.dropConnections();
  }
}
