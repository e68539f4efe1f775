import type { VNode } from 'preact';
import type { Change } from '../api/types';
import { functionLink } from '../state/router';

/** Who acted. A function links to the invocation in which it did. */
export function Actor({ id, cause }: { id: string; cause: Change['caused_by'] }): VNode {
  if (!cause) return <bdi>{id}</bdi>;
  const href = functionLink(id.replace(/^function:/, ''), 'invocations', { id: cause.invocation_id });
  return (
    <a href={href} title="Show the invocation">
      {id} v{cause.function_version}
    </a>
  );
}
