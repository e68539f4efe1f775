import type { VNode } from 'preact';
import { resumeSession, session } from '../state/session';
import { useStore } from '../state/store';
import { Problem, Skeleton } from '../ui/states';
import { Frame } from './frame';
import { SignIn } from './sign-in';

export function App(): VNode {
  const current = useStore(session);
  if (current.state === 'in') return <Frame caller={current.caller} />;
  return (
    <main class="gate">
      {current.state === 'checking' && <Skeleton />}
      {current.state === 'unreachable' && (
        <Problem error={current.error} retry={() => void resumeSession()} />
      )}
      {current.state === 'out' && <SignIn problem={current.problem} />}
    </main>
  );
}
