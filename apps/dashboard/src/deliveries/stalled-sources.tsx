import type { VNode } from 'preact';
import { resumeSource, stalledSources } from '../api/deliveries';
import type { Source } from '../api/types';
import { can } from '../state/session';
import { useAction } from '../state/use-action';
import { useLoad } from '../state/use-load';
import { MissingRight } from '../ui/missing-right';
import { Notice, Problem } from '../ui/states';

function Stalled({ source: { id, state, cause } }: { source: Source }): VNode {
  const action = useAction();
  const resume = async (): Promise<string> => {
    await resumeSource(id);
    return `${id} is resumed.`;
  };
  const isSuspended = state === 'suspended';
  const button = isSuspended && can('sources.resume') && (
    <button aria-busy={action.isBusy} onClick={() => action.run(resume)}>
      Resume from now
    </button>
  );
  return (
    <>
      <Notice tone="warn" actions={button}>
        <strong>
          The source {id} is {state}, so its triggers do not fire
        </strong>
        <p>{cause}</p>
        {isSuspended && <small>Resuming gives up the changes that it has missed.</small>}
        {isSuspended && <MissingRight right="sources.resume" to="resume it" />}
      </Notice>
      <Problem error={action.error} />
    </>
  );
}

export function StalledSources(): VNode {
  const { data = [] } = useLoad(stalledSources, [], 'poll');
  return (
    <>
      {data.map((source) => (
        <Stalled key={source.id} source={source} />
      ))}
    </>
  );
}
