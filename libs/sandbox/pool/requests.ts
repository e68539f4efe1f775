import { now } from '../clock';
import { type HttpAnswer, type HttpRequest, UNASKED_REPLY_BYTES } from '../outbound/exchange';
import { internalUrlOf, sendInternal } from '../outbound/internal';
import type { Outbound, RoomRequest } from '../outbound/outbound';
import type { Job } from './job';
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

  send(job: Job, request: HttpRequest): Promise<HttpAnswer> {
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
    job.request = url
      ? sendInternal(call.internal, request, url)
      : this.outbound.send(request, program.allowedHosts, askForRoom);
    void job.request.answer.then(() => {
      memory.dropClaim(job);
      memory.resize(holding, 0);
      job.profile.learnWait(now() - sentAt);
    });
    return job.request.answer;
  }
}
