// A job that keeps a cursor: each run logs the events that the stream `orders` has gained since the run before.
import { Host, LogLevel } from '@extism/as-pdk';
import { ask } from './annal';

const CURSOR = '/kv/v1/default/cursor';
const STREAM = '/streams/v1/orders';
/** The rest wait for the next run, so that none comes near its time-out. */
const EVENTS_PER_RUN = 100;

function fail(message: string): i32 {
  Host.log(LogLevel.Error, message);
  return 1;
}

/** The version of a page's first event, which comes before any of its data; 0 if the page is empty. */
function firstVersion(page: string): i32 {
  const field = '"version":';
  const at = page.indexOf(field);
  return at < 0 ? 0 : I32.parseInt(page.substring(at + field.length));
}

export function handler(): i32 {
  const saved = ask('GET', CURSOR);
  if (saved.status != 200 && saved.status != 404) return fail(saved.text);
  const start = saved.status == 200 ? I32.parseInt(saved.text) : 0;

  const newest = ask('GET', `${STREAM}?limit=1`);
  if (newest.status != 200) return fail(newest.text);
  const end = min(firstVersion(newest.text), start + EVENTS_PER_RUN);

  for (let version = start + 1; version <= end; version++) {
    // A stream is read newest first, from just below `from_version`.
    const page = ask('GET', `${STREAM}?limit=1&from_version=${version + 1}`);
    if (page.status != 200) return fail(page.text);
    Host.log(LogLevel.Info, page.text);
    // After the work, so that a crash repeats one event and skips none.
    const moved = ask('PUT', CURSOR, version.toString());
    if (moved.status != 204) return fail(moved.text);
  }
  Host.outputString(`{"new_orders":${max(0, end - start)}}`);
  return 0;
}
