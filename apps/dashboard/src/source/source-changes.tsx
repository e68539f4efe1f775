import type { VNode } from 'preact';
import { getSource } from '../api/functions';
import { functionLink } from '../state/router';
import { useLoad } from '../state/use-load';
import { Loaded } from '../ui/states';

interface Props {
  name: string;
  from: number;
  to: number;
}

async function readChanges({ name, from, to }: Props): Promise<VNode | null> {
  const [older, newer] = await Promise.all([getSource(name, from), getSource(name, to)]);
  if (older && newer) {
    const { ChangedFiles } = await import('./code-views');
    return <ChangedFiles older={older} newer={newer} />;
  }
  if (!older && !newer) return null;
  const version = older ? from : to;
  return (
    <p class="muted">
      Only v{version} has source, so no lines are compared.{' '}
      <a href={functionLink(name, 'source', { version })}>Read it</a>
    </p>
  );
}

/** The changed lines of two versions whose binaries differ. */
export function SourceChanges(props: Props): VNode {
  return <Loaded from={useLoad(() => readChanges(props), [props], 'never')}>{(changes) => changes}</Loaded>;
}
