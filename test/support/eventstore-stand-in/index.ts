import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { ServerFeaturesService } from '@eventstore/db-client/generated/serverfeatures_grpc_pb';
import { SupportedMethod, SupportedMethods } from '@eventstore/db-client/generated/serverfeatures_pb';
import { StreamsService } from '@eventstore/db-client/generated/streams_grpc_pb';
import type * as pb from '@eventstore/db-client/generated/streams_pb';
import * as grpc from '@grpc/grpc-js';
import { Log, nameOf, type Outcome } from './log';
import { type ReadCall, serveRead } from './reads';
import {
  type Answer,
  answerAppend,
  answerDelete,
  batchReply,
  expectedOf,
  failure,
  proposedOf,
} from './writes';

/** Each happens once: to the next append or delete, or to the next ServerFeatures call. */
export type Fault = 'commit then timeout' | 'commit then drop' | 'commit then silence' | 'features internal';

/** Speaks enough of EventStoreDB's gRPC protocol for the real client. It is not EventStoreDB. */
export class EventStoreStandIn {
  readonly log = new Log();
  /** Injected faults that have not happened yet. */
  readonly pendingFaults: Fault[] = [];
  /** While set, new calls are accepted and never answered. */
  silent = false;
  /** While set, it is a follower that sends calls which require the leader to that stand-in. */
  leader: EventStoreStandIn | undefined;
  /** Reads that start while this is set wait for it before each message. */
  pace: (() => Promise<unknown>) | undefined;
  readsStarted = 0;
  private readonly sockets = new Set<Socket>();
  private readonly reads = new Set<AbortController>();
  private shutDown: (() => Promise<unknown>) | undefined;
  private port = 0;

  get url() {
    return `esdb://127.0.0.1:${this.port}?tls=false`;
  }

  /** How many reads and subscriptions are being served. */
  get openReads() {
    return this.reads.size;
  }

  /** After `stop`, it comes back on the same port with its events. */
  async start() {
    if (this.shutDown) return;
    const server = new grpc.Server({ 'grpc.max_receive_message_length': 16 * 1024 * 1024 });
    this.addServices(server);
    const injector = server.createConnectionInjector(grpc.ServerCredentials.createInsecure());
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

  /** As abrupt as a crash. */
  async stop() {
    const closed = this.shutDown?.();
    this.shutDown = undefined;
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
    for (const socket of this.sockets) socket.destroy();
  }

  private redirection({ metadata }: { metadata: grpc.Metadata }) {
    if (!this.leader || metadata.get('requires-leader')[0] !== 'true') return undefined;
    return failure(grpc.status.NOT_FOUND, 'Leader info available', {
      exception: 'not-leader',
      'leader-endpoint-host': '127.0.0.1',
      'leader-endpoint-port': String(this.leader.port),
    });
  }

  private takeFault(prefix: 'commit' | 'features') {
    const index = this.pendingFaults.findIndex((fault) => fault.startsWith(prefix));
    return index < 0 ? undefined : this.pendingFaults.splice(index, 1)[0];
  }

  private write(commit: () => Outcome, answer: (answer: Answer) => void) {
    if (this.silent) return;
    const outcome = commit();
    const fault = outcome.kind === 'written' ? this.takeFault('commit') : undefined;
    if (fault === 'commit then drop') this.dropConnections();
    else if (fault !== 'commit then silence') answer(fault ? { kind: 'timeout' } : outcome);
  }

  private addServices(server: grpc.Server) {
    server.addService(ServerFeaturesService as unknown as grpc.ServiceDefinition, {
      getSupportedMethods: (_call: unknown, reply: grpc.sendUnaryData<SupportedMethods>) => {
        if (this.silent) return;
        if (this.takeFault('features')) return reply({ code: grpc.status.INTERNAL, details: 'Injected' });
        const methods = ['read', 'append', 'delete', 'batchappend'].map((name) =>
          new SupportedMethod().setServiceName('event_store.client.streams.streams').setMethodName(name),
        );
        reply(null, new SupportedMethods().setMethodsList(methods).setEventStoreServerVersion('24.10.0'));
      },
    });
    const read = { ...StreamsService.read, responseSerialize: (encoded: Buffer) => encoded };
    server.addService({ ...StreamsService, read } as unknown as grpc.ServiceDefinition, {
      read: this.read.bind(this),
      append: this.append.bind(this),
      batchAppend: this.batchAppend.bind(this),
      delete: this.delete.bind(this),
    });
  }

  private read(call: ReadCall) {
    if (this.silent) return;
    const redirection = this.redirection(call);
    if (redirection) return void call.emit('error', redirection);
    const read = new AbortController();
    this.reads.add(read);
    this.readsStarted++;
    call.on('cancelled', () => read.abort());
    void serveRead(this.log, call, read.signal, this.pace).finally(() => this.reads.delete(read));
  }

  private append(
    call: grpc.ServerReadableStream<pb.AppendReq, pb.AppendResp>,
    reply: grpc.sendUnaryData<pb.AppendResp>,
  ) {
    const requests: pb.AppendReq[] = [];
    call.on('data', (request: pb.AppendReq) => requests.push(request));
    call.on('end', () => {
      if (call.cancelled) return;
      const redirection = this.redirection(call);
      if (redirection) return reply(redirection);
      const options = requests[0]?.getOptions();
      const events = requests.flatMap((request) => request.getProposedMessage() ?? []).map(proposedOf);
      this.write(
        () => this.log.append(nameOf(options?.getStreamIdentifier()), expectedOf(options), events),
        (answer) => answerAppend(answer, reply),
      );
    });
  }

  private batchAppend(call: grpc.ServerDuplexStream<pb.BatchAppendReq, pb.BatchAppendResp>) {
    const unfinished = new Map<string | undefined, pb.BatchAppendReq[]>();
    call.on('end', () => call.end());
    call.on('data', (request: pb.BatchAppendReq) => {
      const id = request.getCorrelationId();
      const parts = [...(unfinished.get(id?.getString()) ?? []), request];
      if (!request.getIsFinal()) return void unfinished.set(id?.getString(), parts);
      unfinished.delete(id?.getString());
      const options = parts[0]?.getOptions();
      const stream = nameOf(options?.getStreamIdentifier());
      const events = parts.flatMap((part) => part.getProposedMessagesList()).map(proposedOf);
      this.write(
        () => this.log.append(stream, expectedOf(options), events),
        (answer) => call.write(batchReply(answer, stream, id)),
      );
    });
  }

  private delete(
    call: grpc.ServerUnaryCall<pb.DeleteReq, pb.DeleteResp>,
    reply: grpc.sendUnaryData<pb.DeleteResp>,
  ) {
    const redirection = this.redirection(call);
    if (redirection) return reply(redirection);
    const options = call.request.getOptions();
    const stream = nameOf(options?.getStreamIdentifier());
    this.write(
      () => this.log.softDelete(stream, expectedOf(options)),
      (answer) => answerDelete(answer, stream, reply),
    );
  }
}
