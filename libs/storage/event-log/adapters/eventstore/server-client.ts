import type { EndPoint } from '@eventstore/db-client';
import { StreamsService } from '@eventstore/db-client/generated/streams_grpc_pb';
import type { BatchAppendReq, DeleteReq, ReadReq } from '@eventstore/db-client/generated/streams_pb';
import { Metadata } from '@grpc/grpc-js';
import type { Appended } from '../../event-log';
import { AppendCall } from './append-call';
import { asIs, frame, openChannel } from './channel';
import { ChannelPool } from './channel-pool';
import type { ServerSettings } from './connection-string';
import { ReadCall } from './read-call';
import { withTimeLimit } from './time-limit';

/** The calls that Annal makes to one server. */
export class ServerClient {
  /** It has been replaced, so its server may no longer be the leader. */
  isRetired = false;
  private readonly commands: ChannelPool;
  /** Scans of `$all` are long and bulky, so they never share a connection with writes. */
  private readonly scans: ChannelPool;
  private readonly headers = new Metadata();
  private appends: AppendCall | undefined;

  constructor(endPoint: EndPoint, settings: ServerSettings) {
    this.commands = new ChannelPool(() => openChannel(endPoint, settings));
    this.scans = new ChannelPool(() => openChannel(endPoint, settings));
    for (const [name, value] of Object.entries(settings.headers)) this.headers.set(name, value);
  }

  read(request: ReadReq): ReadCall {
    return this.readOn(this.commands, request);
  }

  scan(request: ReadReq): ReadCall {
    return this.readOn(this.scans, request);
  }

  append(request: BatchAppendReq): Promise<Appended> {
    if (!this.appends?.isOpen) {
      const { path, responseDeserialize } = StreamsService.batchAppend;
      this.appends = new AppendCall(
        this.commands.start((client) =>
          client.makeBidiStreamRequest(path, asIs, responseDeserialize, this.headers),
        ),
      );
    }
    return this.appends.append(request);
  }

  delete(request: DeleteReq): Promise<void> {
    const deleted = new Promise<void>((resolve, reject) => {
      this.commands.start((client) =>
        client.makeUnaryRequest(StreamsService.delete.path, frame, asIs, request, this.headers, (error) =>
          error ? reject(error) : resolve(),
        ),
      );
    });
    return withTimeLimit(deleted);
  }

  close(): void {
    this.isRetired = true;
    this.commands.close();
    this.scans.close();
  }

  private readOn(pool: ChannelPool, request: ReadReq): ReadCall {
    const { path } = StreamsService.read;
    return new ReadCall(
      pool.start((client) => client.makeServerStreamRequest(path, frame, asIs, request, this.headers)),
    );
  }
}
