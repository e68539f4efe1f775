import type { Invocation } from '#host/api-types';
import { actorText, causeCommand } from './cause';
import { milliseconds, size, state, time } from './format';
import { bold, dim, red, say, yellow } from './print';
import { printFields } from './table';

const LEVEL_STYLES = new Map([
  ['error', red],
  ['warn', yellow],
]);

/** Every line of a message is indented, so none can pass for another invocation's heading. */
function printMessage(level: string, message: string): void {
  for (const [index, line] of message.trimEnd().split(/\r?\n/).entries()) {
    const label = (LEVEL_STYLES.get(level) ?? dim)((index === 0 ? level : '').padEnd(6));
    say('  ', label, ' ', line.replaceAll('\t', '    '));
  }
}

export function printLogs(invocation: Invocation): void {
  const { id, timestamp, function_version, status, duration_ms, trigger, logs, error_message } = invocation;
  say(
    bold(`${time(timestamp)} v${function_version} `),
    state(status),
    dim(` ${milliseconds(duration_ms)} ${trigger} ${id}`),
  );
  for (const { level, message } of logs) printMessage(level, message);
  if (error_message) printMessage('error', error_message);
}

export function printInvocation(invocation: Invocation): void {
  printFields({
    Id: invocation.id,
    At: time(invocation.timestamp),
    Version: `v${invocation.function_version}`,
    Status: state(invocation.status),
    Error: invocation.error_message ?? undefined,
    Took: milliseconds(invocation.duration_ms),
    Memory: size(invocation.memory_peak),
    Trigger: invocation.trigger,
    Caller: invocation.user_id && actorText(invocation.user_id, invocation.caused_by),
    'Caused by': causeCommand(invocation.user_id, invocation.caused_by),
    Delivery: invocation.delivery_id ?? undefined,
  });
  if (invocation.logs.length > 0) say();
  for (const { level, message } of invocation.logs) printMessage(level, message);
}
