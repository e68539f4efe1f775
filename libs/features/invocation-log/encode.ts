import type { Invocation } from './invocation';

/** Those that every record has. */
const USUAL_FIELDS = 12;

/** The parts of a record's JSON that calls in a row mostly share. */
interface SharedParts {
  afterId: string;
  afterMemory: string;
  afterTimestamp: string;
}

let last: { record: Invocation; parts?: SharedParts } | undefined;

function isLike(a: Invocation, b: Invocation): boolean {
  return (
    a.function_id === b.function_id &&
    a.function_version === b.function_version &&
    a.trigger === b.trigger &&
    a.status === b.status &&
    a.error_message === b.error_message &&
    a.user_id === b.user_id &&
    a.delivery_id === b.delivery_id
  );
}

const fieldsOf = (fields: object): string => JSON.stringify(fields).slice(1, -1);

function sharedPartsOf(record: Invocation): SharedParts {
  const { function_id, function_version, trigger, status, error_message, user_id, delivery_id } = record;
  return {
    afterId: `",${fieldsOf({ function_id, function_version, trigger, status })},"duration_ms":`,
    afterMemory: `,${fieldsOf({ error_message, user_id })},"timestamp":"`,
    afterTimestamp: `",${fieldsOf({ delivery_id })},"logs":[]}`,
  };
}

/** What `JSON.stringify` gives for a record that this process made, in a fraction of its time if it is like the last. */
export function encodeInvocation(record: Invocation): string {
  if (record.logs.length > 0 || Object.keys(record).length !== USUAL_FIELDS) return JSON.stringify(record);
  if (!last || !isLike(last.record, record)) {
    last = { record };
    return JSON.stringify(record);
  }
  const { id, duration_ms, memory_peak, timestamp } = record;
  const { afterId, afterMemory, afterTimestamp } = (last.parts ??= sharedPartsOf(record));
  return `{"id":"${id}${afterId}${duration_ms},"memory_peak":${memory_peak}${afterMemory}${timestamp}${afterTimestamp}`;
}
