import { checkOutputSize } from '../../../guest/call-context';
import { halt } from '../../../host/host';
import { trap } from '../abi/guest';
import { Lifter } from '../abi/lift';
import { lowerSingle } from '../abi/lower';
import { MAX_FLAT_RESULTS, tupleOf, type Variant } from '../abi/types';
import { describeError } from '../interfaces/http-errors';
import { incomingRequest, type Response } from '../interfaces/http-messages';
import { NO_EVENT, nextEvent, type TaskEvent } from './built-ins';
import type { Session } from './session';
import { deadlock } from './waits';

/** What a 0.3 guest asks for each time that it returns. The rest of the number is a waitable set. */
const Next = { exit: 0, yield: 1, wait: 2, poll: 3 };

/** Calls the component's export, and gives a command's exit status. */
export function run(session: Session): number {
  const { world, core, signature, options } = session.entry;
  const guest = session.guestFor(options);
  // A response-outparam needs no state of its own.
  const given = world === 'command' ? [] : [incomingRequest(session), {}];
  const values = signature.params.fields.map(({ type }, index) => lowerSingle(guest, type, given[index]));
  const first = session.call.instance.exported(core)(...values) as number;

  if (options.callback !== undefined) runCallbacks(session, options.callback, first);
  else if (!options.isAsync && signature.result) {
    const [value] = new Lifter(guest).arguments(tupleOf([signature.result]), [first], MAX_FLAT_RESULTS);
    session.returned = { value };
  }
  if (options.postReturn !== undefined) session.callBack(options.postReturn, first);
  if (world !== 'command') return 0;
  if (!session.returned) throw trap('it ended without a result');
  return (session.returned.value as Variant).tag === 'ok' ? 0 : 1;
}

function runCallbacks(session: Session, callback: number, first: number): void {
  const resume = session.call.instance.exported(callback);
  for (let code = first; (code & 0xf) !== Next.exit;) {
    const [next, set] = [code & 0xf, code >>> 4];
    let event: TaskEvent | undefined = NO_EVENT;
    if (next === Next.yield) session.waits.look([]);
    else if (next === Next.poll) event = nextEvent(session, set, false) ?? NO_EVENT;
    else if (next === Next.wait) event = nextEvent(session, set, true);
    else throw trap(`its callback returned the unknown code ${next}`);
    // Once it has answered, what it still waits for may be something that only a longer-lived host would bring.
    if (!event && session.returned) return;
    if (!event) throw deadlock();
    code = resume(...event) as number;
  }
}

/** A command's stdout, or a response as the gateway reads it. */
export function outputOf({ entry, output, returned }: Session): Uint8Array {
  if (entry.world === 'command') return output.read(Infinity);
  if (!returned) throw halt('FUNCTION_ERROR', 'The function ended without giving a response.');
  const { tag, value } = returned.value as Variant;
  if (tag === 'err')
    throw halt('FUNCTION_ERROR', `The function answered with the error ${describeError(value as Variant)}.`);
  const { status, headers, body } = value as Response;
  if (body?.isCutShort)
    throw halt('FUNCTION_ERROR', "The function dropped its response's body before finishing it.");
  const lines = headers.entries.map(([name, text]) => `${name}:${text}\n`).join('');
  const head = Buffer.from(`${status}\n${lines}\n`, 'latin1');
  checkOutputSize(head.length + (body?.length ?? 0));
  return body ? Buffer.concat([head, body.read(Infinity)]) : head;
}
