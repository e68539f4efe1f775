import type { Invocation } from './invocation';

/** Those that every record has. */
const USUAL_FIELDS = 12;

/** Quotes a text, and remembers the last one, since calls in a row mostly share it. */
function quoter(): (text: string | null) => string {
  let [last, quoted]: [string | null, string] = [null, 'null'];
  return (text) => {
    if (text !== last) [last, quoted] = [text, JSON.stringify(text)];
    return quoted;
  };
}

const [functionId, errorMessage, userId, deliveryId] = [quoter(), quoter(), quoter(), quoter()];

/** What `JSON.stringify` gives for a record that this process made, in a fraction of its time. */
export function encodeInvocation(record: Invocation): string {
  if (Object.keys(record).length !== USUAL_FIELDS) return JSON.stringify(record);
  const logs = record.logs.length === 0 ? '[]' : JSON.stringify(record.logs);
  return (
    `{"id":"${record.id}","function_id":${functionId(record.function_id)}` +
    `,"function_version":${record.function_version},"trigger":"${record.trigger}","status":"${record.status}"` +
    `,"duration_ms":${record.duration_ms},"memory_peak":${record.memory_peak}` +
    `,"error_message":${errorMessage(record.error_message)},"user_id":${userId(record.user_id)}` +
    `,"timestamp":"${record.timestamp}","delivery_id":${deliveryId(record.delivery_id)},"logs":${logs}}`
  );
}
