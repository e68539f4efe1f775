import { GossipService } from '@eventstore/db-client/generated/gossip_grpc_pb';
import { ServerFeaturesService } from '@eventstore/db-client/generated/serverfeatures_grpc_pb';
import { SupportedMethod, SupportedMethods } from '@eventstore/db-client/generated/serverfeatures_pb';
import { StreamsService } from '@eventstore/db-client/generated/streams_grpc_pb';
import type * as pb from '@eventstore/db-client/generated/streams_pb';
import * as grpc from '@grpc/grpc-js';
import { refusalOf, type Right } from './access';
import { gossipOf, redirectionTo } from './cluster';
import type { EventStoreStandIn, Use } from '.';
import { nameOf, type Outcome } from './log';
import { type ReadCall, serveRead } from './reads';
import {
  type Answer,
  answerAppend,
  answerDelete,
  type BatchAnswer,
  batchReply,
  expectedOf,
  proposedOf,
} from './writes';

interface Call {
  metadata: grpc.Metadata;
  getPeer(): string;
}

/** Answers gRPC calls as the stand-in's state and faults say. */
export class Services {
  constructor(private readonly node: EventStoreStandIn) {}

  private refusal(call: Call, right: Right) {
    const { metadata } = call;
    const refusal = refusalOf(this.node.options.users, metadata, right);
    if (refusal || !this.node.leader || metadata.get('requires-leader')[0] !== 'true') return refusal;
    return redirectionTo(this.node.leader);
  }

  private notePeer(call: Call, use: Use) {
    this.node.peers.set(use, (this.node.peers.get(use) ?? new Set<string>()).add(call.getPeer()));
  }

  private takeFault(prefix: 'commit' | 'features') {
    const index = this.node.pendingFaults.findIndex((fault) => fault.startsWith(prefix));
    return index < 0 ? undefined : this.node.pendingFaults.splice(index, 1)[0];
  }

  private write(commit: () => Outcome, answer: (answer: Answer) => void) {
    if (this.node.silent) return;
    const outcome = commit();
    const fault = outcome.kind === 'written' ? this.takeFault('commit') : undefined;
    if (fault === 'commit then drop') this.node.dropConnections();
    else if (fault !== 'commit then silence') answer(fault ? { kind: 'timeout' } : outcome);
  }

  addTo(server: grpc.Server) {
    server.addService(ServerFeaturesService as unknown as grpc.ServiceDefinition, {
      getSupportedMethods: (_call: unknown, reply: grpc.sendUnaryData<SupportedMethods>) => {
        if (this.node.silent) return;
        if (this.takeFault('features')) return reply({ code: grpc.status.INTERNAL, details: 'Injected' });
        const methods = ['read', 'append', 'delete', 'batchappend'].map((name) =>
          new SupportedMethod().setServiceName('event_store.client.streams.streams').setMethodName(name),
        );
        reply(null, new SupportedMethods().setMethodsList(methods).setEventStoreServerVersion('24.10.0'));
      },
    });
    server.addService(GossipService as unknown as grpc.ServiceDefinition, {
      read: (_call: unknown, reply: grpc.sendUnaryData<object>) => {
        if (!this.node.silent) reply(null, gossipOf(this.node, this.node.leader));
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
    if (this.node.silent) return;
    const options = call.request.getOptions();
    const refusal = this.refusal(call, options?.hasAll() ? 'read $all' : 'read');
    if (refusal) return void call.emit('error', refusal);
    if (options?.hasFilter()) this.notePeer(call, 'catch up');
    const read = new AbortController();
    this.node.reads.add(read);
    this.node.readsStarted++;
    call.on('cancelled', () => read.abort());
    void serveRead(this.node, call, read.signal).finally(() => this.node.reads.delete(read));
  }

  private append(
    call: grpc.ServerReadableStream<pb.AppendReq, pb.AppendResp>,
    reply: grpc.sendUnaryData<pb.AppendResp>,
  ) {
    const requests: pb.AppendReq[] = [];
    call.on('data', (request: pb.AppendReq) => requests.push(request));
    call.on('end', () => {
      if (call.cancelled) return;
      this.notePeer(call, 'append');
      const refusal = this.refusal(call, 'write');
      if (refusal) return reply(refusal);
      const options = requests[0]?.getOptions();
      const events = requests.flatMap((request) => request.getProposedMessage() ?? []).map(proposedOf);
      this.write(
        () => this.node.log.append(nameOf(options?.getStreamIdentifier()), expectedOf(options), events),
        (answer) => answerAppend(answer, reply),
      );
    });
  }

  private batchAppend(call: grpc.ServerDuplexStream<pb.BatchAppendReq, pb.BatchAppendResp>) {
    const unfinished = new Map<string | undefined, pb.BatchAppendReq[]>();
    this.notePeer(call, 'append');
    // The user is checked once, when the call opens, and their rights for each append.
    const unknownUser = refusalOf(this.node.options.users, call.metadata, 'connect');
    if (unknownUser) return void call.emit('error', unknownUser);
    call.on('end', () => call.end());
    call.on('data', (request: pb.BatchAppendReq) => {
      if (this.node.silent) return;
      const id = request.getCorrelationId();
      const parts = [...(unfinished.get(id?.getString()) ?? []), request];
      if (!request.getIsFinal()) return void unfinished.set(id?.getString(), parts);
      unfinished.delete(id?.getString());
      const options = parts[0]?.getOptions();
      const stream = nameOf(options?.getStreamIdentifier());
      const events = parts.flatMap((part) => part.getProposedMessagesList()).map(proposedOf);
      const answer = (given: BatchAnswer) =>
        void (call.writable && call.write(batchReply(given, stream, id)));
      const refusal = this.refusal(call, 'write');
      if (refusal?.code === grpc.status.NOT_FOUND) return void call.emit('error', refusal);
      if (refusal) return answer({ kind: 'denied' });
      const deadline = options?.getDeadline()?.toDate().getTime() ?? Infinity;
      if (deadline <= Date.now() + this.node.clockSkewMs) return answer({ kind: 'timeout' });
      this.write(() => this.node.log.append(stream, expectedOf(options), events), answer);
    });
  }

  private delete(
    call: grpc.ServerUnaryCall<pb.DeleteReq, pb.DeleteResp>,
    reply: grpc.sendUnaryData<pb.DeleteResp>,
  ) {
    const refusal = this.refusal(call, 'write');
    if (refusal) return reply(refusal);
    const options = call.request.getOptions();
    const stream = nameOf(options?.getStreamIdentifier());
    this.write(
      () => this.node.log.softDelete(stream, expectedOf(options)),
      (answer) => answerDelete(answer, stream, reply),
    );
  }
}
