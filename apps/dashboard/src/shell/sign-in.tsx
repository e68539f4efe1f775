import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { signIn } from '../state/session';
import { useAction } from '../state/use-action';
import { Check, Field, onSubmitted, textOf } from '../ui/fields';
import { Notice } from '../ui/states';

/** Leaves the address alone, so that a shared link opens once its reader has signed in. */
export function SignIn({ problem }: { problem?: string }): VNode {
  const action = useAction();
  const submit = (form: FormData): void =>
    action.run(() => signIn(textOf(form, 'token') ?? '', form.has('remember')));
  const message = action.error?.message ?? problem;
  useEffect(() => {
    document.title = 'Sign in · Annal';
    document.querySelector('input')?.focus();
  }, []);
  return (
    <form class="card sign-in" onSubmit={onSubmitted(submit)}>
      <img src="./icon.svg" alt="" width="40" height="40" />
      <div>
        <h1>Sign in to Annal</h1>
        <p class="muted">
          Paste a token or an API key, or run <code>annal open</code> in a terminal.
        </p>
      </div>
      {message && <Notice tone="bad">{message}</Notice>}
      <Field label="Token" name="token" kind="password" required />
      <Check name="remember">Stay signed in on this browser</Check>
      <button class="primary" aria-busy={action.isBusy}>
        Sign in
      </button>
    </form>
  );
}
