import type { Client } from '@grpc/grpc-js';

/** The server takes 100 at once, and further ones would wait in the client. A cancelled call takes a moment to go. */
const CALLS_PER_CHANNEL = 80;
const MAX_CHANNELS = 16;

interface Call {
  cancel(): void;
  once(event: 'status', listener: () => void): unknown;
}

interface PooledChannel {
  client: Client;
  calls: Set<Call>;
}

/** Connections to one server, with another added whenever all are full. */
export class ChannelPool {
  private readonly channels: PooledChannel[] = [];
  private isClosed = false;

  constructor(private readonly open: () => Client) {}

  start<Started extends Call>(begin: (client: Client) => Started): Started {
    if (this.isClosed) throw new Error('The connection was closed');
    const { client, calls } = this.channelWithRoom();
    const call = begin(client);
    calls.add(call);
    call.once('status', () => calls.delete(call));
    return call;
  }

  /** Calls that are under way fail. */
  close(): void {
    this.isClosed = true;
    for (const { client, calls } of this.channels.splice(0)) {
      for (const call of calls) call.cancel();
      client.close();
    }
  }

  private channelWithRoom(): PooledChannel {
    const roomy = this.channels.find(({ calls }) => calls.size < CALLS_PER_CHANNEL);
    if (roomy) return roomy;
    if (this.channels.length >= MAX_CHANNELS)
      return this.channels.reduce((least, next) => (next.calls.size < least.calls.size ? next : least));
    const added = { client: this.open(), calls: new Set<Call>() };
    this.channels.push(added);
    return added;
  }
}
