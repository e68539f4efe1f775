import type { EndPoint } from '@eventstore/db-client';
import { Client, type Metadata, status } from '@grpc/grpc-js';
import { BaseFilter } from '@grpc/grpc-js/build/src/filter';
import { FilterStackFactory } from '@grpc/grpc-js/build/src/filter-stack';
import type { ServerSettings } from './connection-string';

const FRAME_HEADER_BYTES = 5;
const LARGEST_MESSAGE_BYTES = 17 * 1024 * 1024;
const NEVER_MS = 2 ** 31 - 1;

interface Message {
  serializeBinary(): Uint8Array;
}

/** A member that grpc-js's types hide. The package is pinned to one version. */
interface ChannelInternals {
  internalChannel: { filterStackFactory: FilterStackFactory };
}

/** A message as gRPC sends it: a byte that says "not compressed", its length, and itself. */
export function frame(message: Message): Buffer {
  const bytes = message.serializeBinary();
  const framed = Buffer.allocUnsafe(FRAME_HEADER_BYTES + bytes.length);
  framed.writeUInt8(0);
  framed.writeUInt32BE(bytes.length, 1);
  framed.set(bytes, FRAME_HEADER_BYTES);
  return framed;
}

/** The serialiser of frames, and the deserialiser of replies that are decoded later. */
export const asIs = (bytes: Buffer): Buffer => bytes;

/**
 * Takes the place of grpc-js's compression filter, which does two things that no option can turn off. It offers
 * gzip, and KurrentDB then gzips every message. And it frames each write, so that one write cannot hold many.
 */
class PlainFrames extends BaseFilter {
  override async sendMetadata(metadata: Promise<Metadata>): Promise<Metadata> {
    const headers = await metadata;
    headers.set('grpc-accept-encoding', 'identity');
    return headers;
  }

  override async receiveMessage(received: Promise<Buffer>): Promise<Buffer> {
    const framed = await received;
    if (framed[0] === 0) return framed.subarray(FRAME_HEADER_BYTES);
    const details = 'The server compressed a reply without being asked to';
    throw Object.assign(new Error(details), { code: status.INTERNAL, details });
  }
}

/** A connection of its own, made on first use. Its requests must go through `frame`. */
export function openChannel({ address, port }: EndPoint, settings: ServerSettings): Client {
  const orNever = (ms: number): number => (ms < 0 ? NEVER_MS : ms);
  const client = new Client(`${address}:${port}`, settings.channelCredentials, {
    'grpc.keepalive_time_ms': orNever(settings.keepAliveIntervalMs),
    'grpc.keepalive_timeout_ms': orNever(settings.keepAliveTimeoutMs),
    'grpc.max_receive_message_length': LARGEST_MESSAGE_BYTES,
    // Otherwise channels with equal options share a socket, and its growing delay between reconnections.
    'grpc.use_local_subchannel_pool': 1,
    'grpc.enable_channelz': 0,
  });
  const { internalChannel } = client.getChannel() as unknown as ChannelInternals;
  internalChannel.filterStackFactory = new FilterStackFactory([{ createFilter: () => new PlainFrames() }]);
  return client;
}
