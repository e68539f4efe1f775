import { z } from 'zod';
import { describeTrigger } from '../description';

export const SYSTEM_EVENT_TYPES = [
  'FunctionCreated',
  'FunctionUpdated',
  'FunctionDeleted',
  'EntityCreated',
  'EntityUpdated',
  'EntityDeleted',
  'CandidateReplayed',
];

export function isEventType(type: string): boolean {
  return SYSTEM_EVENT_TYPES.includes(type) || /^user\../s.test(type);
}

const settings = z.strictObject({
  type: z
    .string()
    .max(260)
    .refine(isEventType, `must be one of ${SYSTEM_EVENT_TYPES.join(', ')}, or "user." and a name`),
});

export function eventTopic(type: string): string {
  return `event ${type}`;
}

export const event = describeTrigger({ key: 'Event', settings, topic: ({ type }) => eventTopic(type) });
