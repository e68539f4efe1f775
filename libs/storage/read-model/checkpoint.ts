import {
  DELIVERY_EXPIRED,
  eventAt,
  type EventBatch,
  type EventLog,
  hasPosition,
  isDeliveryStream,
  type Position,
  START,
} from '#storage/event-log';

export interface Checkpoint {
  position: Position;
  /** How many events lie before it. */
  events: number;
  /** The last of them that is kept for ever. A log that lacks it is not the log that was projected. */
  witness?: { stream: string; version: number; id: string };
  /** The last of them that is not due to be discarded, which is the first event after `after`. */
  latest?: { stream: string; id: string; after: Position };
}

export function checkpointAfter({ events, position }: EventBatch, before: Checkpoint): Checkpoint {
  let { witness, latest, position: after } = before;
  for (const event of events) {
    const { stream, version, id } = event;
    if (!isDeliveryStream(stream)) witness = { stream, version, id };
    if (event.type !== DELIVERY_EXPIRED) latest = { stream, id, after };
    else if (latest?.stream === stream) latest = undefined;
    after = event.position;
  }
  return { position, events: before.events + events.length, witness, latest };
}

/** False after a restore from an older copy, even if that has since grown past the checkpoint. */
export async function isInLog({ position, witness, latest }: Checkpoint, log: EventLog): Promise<boolean> {
  if (position === START) return true;
  if (!(await hasPosition(log, position))) return false;
  if (witness && (await eventAt(log, witness.stream, witness.version))?.id !== witness.id) return false;
  if (!latest) return true;
  if (!(await hasPosition(log, latest.after))) return false;
  // Not from its stream: on EventStoreDB a projector that is far behind still meets discarded streams' events.
  const { events } = await log.readAll({ after: latest.after }, 1);
  return events[0]?.id === latest.id;
}
