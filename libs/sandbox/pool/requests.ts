import { now } from '../clock';
import { type HttpRequest, type Incoming, type Outgoing, UNASKED_REPLY_BYTES } from '../outbound/exchange';
import { internalUrlOf, sendInternal } from '../outbound/internal';
import type { Outbound, RoomRequest, SentRequest } from '../outbound/outbound';
import type { Job } from './job';
import { type Gate, Overlap } from './overlap';
import type { Holding, WaitingMemory } from './waiting-memory';

/** A connection with its parser, and the start of a reply. */
const REQUEST_BYTES = 16 * 1024 + UNASKED_REPLY_BYTES;
/** What a connection has read ahead by the time that it stops for lack of room. */
const READ_AHEAD_BYTES = 128 * 1024;

/** Sends calls' requests, whether or not they keep their threads, and counts the memory of each. */
export class Requests {
  constructor(
    private readonly outbound: Pick<Outbound, 'send'>,
    private readonly memory: WaitingMemory,
  ) {}

  send(job: Job, outgoing: Outgoing): Promise<Incoming> {
    if ('send' in outgoing) {
      job.overlap ??= this.overlapFor(job);
      // The overlap cancels its requests when the call ends.
      job.request = { answer: job.overlap.round(outgoing), cancel: () => undefined };
      job.hasOnlyRead = false;
    } else job.request = this.start(job, outgoing);
    return job.request.answer;
  }

  private overlapFor(job: Job): Overlap {
    const holding: Holding = { bytes: 0 };
    return new Overlap(
      (request, gate) => this.start(job, request, gate),
      (bytes) => this.memory.resize(holding, bytes),
    );
  }

  private start(job: Job, request: HttpRequest, gate?: Gate): SentRequest {
    const { memory } = this;
    const sentAt = now();
    const holding: Holding = { bytes: 0 };
    const ownBytes = REQUEST_BYTES + request.body.length;
    const askForRoom: RoomRequest = (bytes, grant) => {
      const wanted = ownBytes + READ_AHEAD_BYTES + bytes;
      // A call that holds a thread must not wait for the room of calls that need one.
      memory.resize(holding, job.isParked ? Math.max(holding.bytes, ownBytes + READ_AHEAD_BYTES) : wanted);
      if (job.isParked) memory.claim(job, holding, wanted, grant);
      else grant();
    };
    memory.resize(holding, ownBytes);
    job.hasSentRequest = true;
    const { call, program } = job;
    const url = internalUrlOf(request, program.allowedHosts);
    job.hasOnlyRead = job.hasOnlyRead !== false && !!url && !!call.internal?.isQuickRead(request.method, url);
    const sent = url
      ? sendInternal(call.internal, request, url)
      : this.outbound.send(request, program.allowedHosts, gate?.(askForRoom) ?? askForRoom);
    void sent.answer.then(() => {
      memory.dropClaim(job, holding);
      memory.resize(holding, 0);
      job.profile.learnWait(now() - sentAt);
    });
    return sent;
  }
}
