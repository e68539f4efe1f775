// A webhook handler that drops repeats: it appends each order to the stream `orders`, however often it is sent.
import { Config, Host, LogLevel } from '@extism/as-pdk';
import { ask } from './annal';

const WEEK_SECONDS = 7 * 24 * 3600;

function fail(message: string): i32 {
  Host.log(LogLevel.Error, message);
  return 1;
}

/** A retry has the same delivery id. A direct call is never retried, and has none. */
function attemptId(): string {
  const delivery = Config.get('ANNAL_DELIVERY_ID');
  return delivery !== null ? delivery : Config.get('ANNAL_INVOCATION_ID')!;
}

export function handler(): i32 {
  const event = Config.get('HTTP_X_EVENT_ID');
  if (event === null) return fail('the request has no X-Event-Id header');
  const key = `/kv/v1/default/seen:${encodeURIComponent(event)}`;
  const me = attemptId();

  // Of several copies that arrive together, only one can create the key.
  const claim = ask('PUT', `${key}?ttl=${WEEK_SECONDS}`, me, '{"If-None-Match":"*"}');
  if (claim.status == 409) {
    const owner = ask('GET', key);
    if (owner.status != 200) return fail(owner.text);
    // If the key is this delivery's own, an earlier attempt stopped halfway, and the work is still to do.
    if (owner.text != me) {
      Host.outputString('{"repeat":true}');
      return 0;
    }
  } else if (claim.status != 204) return fail(claim.text);

  const events = `{"events":[{"name":"order_placed","data":${Host.inputString()}}]}`;
  const appended = ask('POST', '/streams/v1/orders', events, `{"Idempotency-Key":"${me}"}`);
  if (appended.status != 201) {
    // A refused order was not stored, so its sender may send it again, put right.
    if (appended.status < 500) ask('DELETE', key);
    return fail(appended.text);
  }
  Host.outputString('{"repeat":false}');
  return 0;
}
