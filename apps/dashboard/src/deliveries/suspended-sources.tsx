import type { VNode } from 'preact';
import { resumeSource, suspendedSources } from '../api/deliveries';
import type { Source } from '../api/types';
import { can } from '../state/session';
import { useAction } from '../state/use-action';
import { useLoad } from '../state/use-load';
import { Notice, Problem } from '../ui/states';

function Suspended({ source: { id, cause } }: { source: Source }): VNode {
  const action = useAction();
  const resume = async (): Promise<string> => {
    await resumeSource(id);
    return `${id} is resumed.`;
  };
  const button = can('sources.resume') && (
    <button aria-busy={action.isBusy} onClick={() => action.run(resume)}>
      Resume from now
    </button>
  );
  return (
    <>
      <Notice tone="warn" actions={button}>
        <strong>The source {id} is suspended, so its triggers do not fire</strong>
        <p>{cause}</p>
      </Notice>
      <Problem error={action.error} />
    </>
  );
}

export function SuspendedSources(): VNode {
  const { data = [] } = useLoad(suspendedSources, [], 'poll');
  return (
    <>
      {data.map((source) => (
        <Suspended key={source.id} source={source} />
      ))}
    </>
  );
}
