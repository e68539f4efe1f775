import { randomUUID } from 'node:crypto';
import { unpackToCommandError } from '@eventstore/db-client/dist/streams/appendToStream/unpackError';
import { UUID } from '@eventstore/db-client/generated/shared_pb';
import type { BatchAppendReq, BatchAppendResp } from '@eventstore/db-client/generated/streams_pb';
import type { ClientDuplexStream } from '@grpc/grpc-js';
import { AnnalError } from '#base/errors';
import type { Appended } from '../../event-log';
import { frame } from './channel';
import { toPosition } from './positions';
import { withTimeLimit } from './time-limit';

interface Waiter {
  resolve(reply: BatchAppendResp): void;
  reject(error: Error): void;
}

function outcomeOf(reply: BatchAppendResp): Appended {
  const error = reply.getError();
  if (!error) {
    const success = reply.getSuccess();
    return {
      position: toPosition(success?.getPosition()),
      version: Number(success?.getCurrentRevision()) + 1,
    };
  }
  if (error.getDetails()?.getTypeName() === 'event_store.client.MaximumAppendEventSizeExceeded')
    throw new AnnalError('PAYLOAD_TOO_LARGE', "An event is larger than EventStoreDB's MaxAppendEventSize");
  const stream = Buffer.from(reply.getStreamIdentifier()?.getStreamName_asU8() ?? []).toString();
  throw Object.assign(unpackToCommandError(error, stream), { message: error.getMessage() });
}

/**
 * One BatchAppend call, which carries every append until it fails. The client's own cannot be used: it needs the
 * two clocks to agree, never times out, and throws where nothing can catch it when a reply comes late.
 */
export class AppendCall {
  isOpen = true;
  private readonly waiters = new Map<string, Waiter>();
  private unsent: Buffer[] = [];
  private isSending = false;

  constructor(private readonly stream: ClientDuplexStream<Buffer, BatchAppendResp>) {
    stream.on('data', (reply: BatchAppendResp) => {
      this.waiters.get(reply.getCorrelationId()?.getString() ?? '')?.resolve(reply);
    });
    stream.on('error', (error) => this.fail(error));
    stream.on('end', () => this.fail(new Error('The server ended the call that carries appends')));
  }

  async append(request: BatchAppendReq): Promise<Appended> {
    const id = randomUUID();
    this.unsent.push(frame(request.setCorrelationId(new UUID().setString(id))));
    const reply = new Promise<BatchAppendResp>((resolve, reject) =>
      this.waiters.set(id, { resolve, reject }),
    );
    if (!this.isSending) {
      this.isSending = true;
      setImmediate(() => this.send());
    }
    try {
      return outcomeOf(await withTimeLimit(reply));
    } finally {
      this.waiters.delete(id);
    }
  }

  /** Appends that are asked for during one write go together in the next. */
  private send(): void {
    const frames = this.unsent;
    this.unsent = [];
    this.isSending = this.isOpen && frames.length > 0;
    if (this.isSending) this.stream.write(Buffer.concat(frames), () => this.send());
  }

  private fail(error: Error): void {
    this.isOpen = false;
    for (const waiter of this.waiters.values()) waiter.reject(error);
  }
}
