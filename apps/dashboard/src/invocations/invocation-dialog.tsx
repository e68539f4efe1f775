import type { VNode } from 'preact';
import { hasCode } from '../api/client';
import { getInvocation } from '../api/functions';
import type { Invocation } from '../api/types';
import type { FunctionDetails } from '../function/details';
import { mayReplay } from '../replay/outcomes';
import { ReplayOne } from '../replay/replay-one';
import { link, setQuery } from '../state/router';
import { can } from '../state/session';
import { useLoad } from '../state/use-load';
import { Badge, VersionTag } from '../ui/badge';
import { Dialog } from '../ui/dialog';
import { bytes, duration } from '../ui/format';
import { Code, Facts } from '../ui/layout';
import { MissingRight } from '../ui/missing-right';
import { Loaded, Notice } from '../ui/states';
import { Time } from '../ui/time';
import { Actor } from '../versions/actor';

const RECORD_DELAY_MS = 1000;

/** The record of a call that has just been answered may not be readable yet. */
async function readPatiently(name: string, id: string): Promise<Invocation> {
  try {
    return await getInvocation(name, id);
  } catch (error) {
    if (!hasCode(error, 'INVOCATION_NOT_FOUND')) throw error;
    await new Promise((resolve) => setTimeout(resolve, RECORD_DELAY_MS));
    return getInvocation(name, id);
  }
}

function Details({ invocation }: { invocation: Invocation }): VNode {
  const { logs = [], trigger, user_id, delivery_id, error_message } = invocation;
  return (
    <>
      <div class="row">
        <Badge state={invocation.status} />
        <VersionTag version={invocation.function_version} />
        <Time at={invocation.timestamp} exact />
      </div>
      {error_message && <Notice tone="bad">{error_message}</Notice>}
      <Facts
        of={{
          Id: <code>{invocation.id}</code>,
          Trigger: user_id ? (
            <>
              {trigger}, by <Actor id={user_id} cause={invocation.caused_by} />
            </>
          ) : (
            trigger
          ),
          Used: `${duration(invocation.duration_ms)} and ${bytes(invocation.memory_peak)}`,
          Delivery: delivery_id && <a href={link('/deliveries', { id: delivery_id })}>{delivery_id}</a>,
        }}
      />
      <h3>Logs</h3>
      {logs.length === 0 ? (
        <p class="muted">It logged nothing.</p>
      ) : (
        <Code>
          {logs.map(({ level, message }, index) => (
            <span key={index} class="log">
              <span class={level === 'error' ? 'bad' : 'muted'}>{level}</span>
              <span>{message}</span>
            </span>
          ))}
        </Code>
      )}
    </>
  );
}

export function InvocationDialog({ details, id }: { details: FunctionDetails; id: string }): VNode {
  const { current } = details;
  const invocation = useLoad(() => readPatiently(current.name, id), [id], 'never');
  return (
    <Dialog title={`Invocation of ${current.name}`} wide onClose={() => setQuery({ id: undefined })}>
      <div class="dialog-body">
        <Loaded from={invocation}>
          {(loaded) => (
            <>
              <Details invocation={loaded} />
              {mayReplay(details) ? (
                <ReplayOne current={current} id={id} />
              ) : (
                can('functions.replay') &&
                !current.is_deleted && <small>Turn on recording under Configure to replay later calls.</small>
              )}
              {!current.is_deleted && <MissingRight right="functions.replay" to="replay it" />}
            </>
          )}
        </Loaded>
      </div>
    </Dialog>
  );
}
