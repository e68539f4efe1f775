import type { TriggerKind } from '#features/functions/domain';
import type { CausedBy } from '#platform/access';
import type { LogLine } from '#sandbox';

export const INVOCATION_STATUSES = ['success', 'error', 'timeout'] as const;

export type InvocationStatus = (typeof INVOCATION_STATUSES)[number];

export interface Invocation {
  id: string;
  function_id: string;
  function_version: number;
  trigger: TriggerKind;
  status: InvocationStatus;
  duration_ms: number;
  memory_peak: number;
  error_message: string | null;
  user_id: string | null;
  caused_by?: CausedBy;
  timestamp: string;
  delivery_id: string | null;
  logs: LogLine[];
}

/** A function from its creation to its deletion. A name that is deployed again counts from zero. */
export interface FunctionLifetime {
  id: string;
  environment_id: string;
  name: string;
  created_version: number;
}

/** When it ended, as near as its record tells. */
export function recordedEndOf({ timestamp, duration_ms }: Invocation): number {
  return Date.parse(timestamp) + Math.round(duration_ms);
}

const RECORD_BYTES = 400;
const LOG_LINE_BYTES = 40;

/** Near enough for bounds on memory. */
export function sizeOf({ logs, error_message }: Invocation): number {
  let bytes = RECORD_BYTES + (error_message?.length ?? 0);
  for (const { message } of logs) bytes += LOG_LINE_BYTES + message.length;
  return bytes;
}
