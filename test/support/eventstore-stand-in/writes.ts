import { Code } from '@eventstore/db-client/generated/code_pb';
import * as shared from '@eventstore/db-client/generated/shared_pb';
import { Status } from '@eventstore/db-client/generated/status_pb';
import {
  type AppendReq,
  AppendResp,
  type BatchAppendReq,
  BatchAppendResp,
  type DeleteReq,
  DeleteResp,
} from '@eventstore/db-client/generated/streams_pb';
import { Metadata, type sendUnaryData, status } from '@grpc/grpc-js';
import { Any } from 'google-protobuf/google/protobuf/any_pb';
import { Empty } from 'google-protobuf/google/protobuf/empty_pb';
import { type Expected, identifierOf, MAX_APPEND_SIZE, type Outcome, type Proposed } from './log';

export type Answer = Outcome | { kind: 'timeout' };
export type BatchAnswer = Answer | { kind: 'denied' };

export function expectedOf(
  options?: AppendReq.Options | BatchAppendReq.Options | DeleteReq.Options,
): Expected {
  if (!options || options.hasAny()) return 'any';
  if (options.hasNoStream()) return 'no_stream';
  if (options.hasStreamExists()) return 'stream_exists';
  return Number('getRevision' in options ? options.getRevision() : options.getStreamPosition());
}

export function proposedOf(message: AppendReq.ProposedMessage | BatchAppendReq.ProposedMessage): Proposed {
  return {
    id: message.getId()?.getString() ?? '',
    type: message.getMetadataMap().get('type') ?? '',
    contentType: message.getMetadataMap().get('content-type') ?? '',
    data: message.getData_asU8(),
    metadata: message.getCustomMetadata_asU8(),
  };
}

function at<T extends { setCommitPosition(text: string): T; setPreparePosition(text: string): T }>(
  message: T,
  position: number,
) {
  return message.setCommitPosition(String(position)).setPreparePosition(String(position));
}

export function failure(code: status, details: string, trailers: Record<string, string> = {}) {
  const metadata = new Metadata();
  for (const [name, value] of Object.entries(trailers)) metadata.set(name, value);
  return { code, details, metadata };
}

export function answerAppend(answer: Answer, reply: sendUnaryData<AppendResp>) {
  if (answer.kind === 'timeout') return reply(failure(status.ABORTED, 'Operation timed out'));
  if (answer.kind === 'too large') {
    const trailers = {
      exception: 'maximum-append-size-exceeded',
      'maximum-append-size': String(MAX_APPEND_SIZE),
    };
    return reply(failure(status.INVALID_ARGUMENT, 'Maximum append size exceeded', trailers));
  }
  if (answer.kind === 'wrong version') {
    const wrong = new AppendResp.WrongExpectedVersion();
    if (answer.current < 0) wrong.setCurrentNoStream(new shared.Empty());
    else wrong.setCurrentRevision(String(answer.current));
    return reply(null, new AppendResp().setWrongExpectedVersion(wrong));
  }
  const success = new AppendResp.Success().setCurrentRevision(String(answer.revision));
  reply(
    null,
    new AppendResp().setSuccess(success.setPosition(at(new AppendResp.Position(), answer.position))),
  );
}

export function answerDelete(answer: Answer, stream: string, reply: sendUnaryData<DeleteResp>) {
  if (answer.kind === 'written')
    return reply(null, new DeleteResp().setPosition(at(new DeleteResp.Position(), answer.position)));
  if (answer.kind !== 'wrong version') return reply(failure(status.ABORTED, 'Operation timed out'));
  const trailers = { exception: 'wrong-expected-version', 'stream-name': stream, 'expected-version': '-1' };
  reply(failure(status.FAILED_PRECONDITION, 'Wrong expected version', trailers));
}

/** BatchAppend reports failures in its replies, and the call stays open. */
export function batchReply(answer: BatchAnswer, stream: string, correlationId?: shared.UUID) {
  const reply = new BatchAppendResp()
    .setCorrelationId(correlationId)
    .setStreamIdentifier(identifierOf(stream));
  const error = (code: Code, name: string, detail: { serializeBinary(): Uint8Array }) => {
    const details = new Any();
    details.pack(detail.serializeBinary(), `event_store.client.${name}`);
    return reply.setError(new Status().setCode(code).setMessage(name).setDetails(details));
  };
  if (answer.kind === 'denied')
    return error(Code.PERMISSION_DENIED, 'AccessDenied', new shared.AccessDenied());
  if (answer.kind === 'timeout') return error(Code.DEADLINE_EXCEEDED, 'Timeout', new shared.Timeout());
  if (answer.kind === 'too large') {
    const detail = new shared.MaximumAppendSizeExceeded().setMaxappendsize(MAX_APPEND_SIZE);
    return error(Code.INVALID_ARGUMENT, 'MaximumAppendSizeExceeded', detail);
  }
  if (answer.kind === 'wrong version') {
    const wrong = new shared.WrongExpectedVersion();
    if (answer.current < 0) wrong.setCurrentNoStream(new Empty());
    else wrong.setCurrentStreamRevision(String(answer.current));
    return error(Code.ALREADY_EXISTS, 'WrongExpectedVersion', wrong);
  }
  const success = new BatchAppendResp.Success().setCurrentRevision(String(answer.revision));
  return reply.setSuccess(success.setPosition(at(new shared.AllStreamPosition(), answer.position)));
}
