import { once } from 'node:events';
import type { IncomingHttpHeaders } from 'node:http2';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { gzipSync } from 'node:zlib';
import * as grpc from '@grpc/grpc-js';

export interface ListenerOptions {
  /** As KurrentDB does since 25.1, for a client that offers to take it. */
  gzips?: boolean;
  tls?: { key: Buffer; cert: Buffer };
}

/** grpc-js has no compression of replies, and hides the header that asks for it. */
interface ServerInternals {
  _streamHandler(interceptors: unknown, stream: object, headers: IncomingHttpHeaders): void;
}
interface CallInternals {
  stream: object;
  serializeMessage(value: unknown): Buffer;
}

function gzipped(framed: Buffer) {
  const packed = gzipSync(framed.subarray(5), { level: 1 });
  const header = Buffer.from([1, 0, 0, 0, 0]);
  header.writeUInt32BE(packed.length, 1);
  return Buffer.concat([header, packed]);
}

/** The server's side of HTTP/2: TLS, 100 calls on a connection, and gzip. */
export class Listener {
  port = 0;
  gzippedMessages = 0;
  private readonly sockets = new Set<Socket>();
  private readonly takesGzip = new WeakSet<object>();
  private shutDown: (() => Promise<unknown>) | undefined;

  constructor(private readonly options: ListenerOptions) {}

  async start(addServices: (server: grpc.Server) => void) {
    if (this.shutDown) return;
    const server = this.createServer();
    addServices(server);
    const { tls } = this.options;
    const injector = server.createConnectionInjector(
      tls
        ? grpc.ServerCredentials.createSsl(null, [{ private_key: tls.key, cert_chain: tls.cert }])
        : grpc.ServerCredentials.createInsecure(),
    );
    const listener = createServer({ noDelay: true }, (socket) => {
      this.sockets.add(socket);
      socket.on('close', () => this.sockets.delete(socket)).on('error', () => undefined);
      injector.injectConnection(socket);
    });
    await once(listener.listen(this.port, '127.0.0.1'), 'listening');
    this.port = (listener.address() as AddressInfo).port;
    this.shutDown = () => {
      const closed = once(listener.close(), 'close');
      this.dropConnections();
      server.forceShutdown();
      return closed;
    };
  }

  stop() {
    const closed = this.shutDown?.();
    this.shutDown = undefined;
    return closed;
  }

  dropConnections() {
    for (const socket of this.sockets) socket.destroy();
  }

  private createServer() {
    const server = new grpc.Server({
      'grpc.max_receive_message_length': 16 * 1024 * 1024,
      'grpc.max_concurrent_streams': 100,
      'grpc.enable_channelz': 0,
      interceptors: this.options.gzips ? [(_method, call) => this.compress(call)] : [],
    });
    const internals = server as unknown as ServerInternals;
    const handle = internals._streamHandler.bind(server);
    internals._streamHandler = (interceptors, stream, headers) => {
      if (String(headers['grpc-accept-encoding']).includes('gzip')) this.takesGzip.add(stream);
      handle(interceptors, stream, headers);
    };
    return server;
  }

  private compress(call: grpc.ServerInterceptingCallInterface) {
    const internals = call as unknown as CallInternals;
    if (!this.takesGzip.has(internals.stream)) return new grpc.ServerInterceptingCall(call);
    const frame = internals.serializeMessage.bind(call);
    internals.serializeMessage = (value) => {
      this.gzippedMessages++;
      return gzipped(frame(value));
    };
    return new grpc.ServerInterceptingCall(call, {
      sendMetadata(metadata, next) {
        metadata.set('grpc-encoding', 'gzip');
        next(metadata);
      },
    });
  }
}
