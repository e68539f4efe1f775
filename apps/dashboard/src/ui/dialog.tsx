import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { useAction } from '../state/use-action';
import { onSubmitted } from './fields';
import { Icon } from './icon';
import { Problem } from './states';

interface DialogProps {
  title: string;
  wide?: boolean;
  onClose: () => void;
  children: ComponentChildren;
}

/** The browser's modal dialog, which holds the focus and closes on Escape. */
export function Dialog({ title, wide, onClose, children }: DialogProps): VNode {
  const element = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const opener =
      document.activeElement === document.body ? null : (document.activeElement as HTMLElement | null);
    element.current?.showModal();
    // If the dialog has something to read, pressing Enter twice must not confirm it unread.
    const first = element.current?.querySelector<HTMLElement>('.dialog-body > .field:first-child input');
    (first ?? element.current?.querySelector('h2'))?.focus();
    // The dialog is gone only after this clean-up, and until then the page cannot take the focus.
    return () =>
      queueMicrotask(() => (opener?.isConnected ? opener : document.querySelector('main'))?.focus());
  }, []);
  return (
    <dialog ref={element} class={wide ? 'wide' : undefined} aria-label={title} onClose={onClose}>
      <h2 tabIndex={-1}>{title}</h2>
      {children}
      <button type="button" class="quiet close" aria-label="Close" onClick={onClose}>
        <Icon name="close" />
      </button>
    </dialog>
  );
}

interface FormDialogProps extends DialogProps {
  verb: string;
  dismissal?: string;
  danger?: boolean;
  disabled?: boolean;
  /** Resolves with a confirmation message. On an error the dialog stays, with what was typed. */
  submit: (form: FormData) => Promise<string>;
}

export function FormDialog(props: FormDialogProps): VNode {
  const { verb, dismissal = 'Cancel', danger, disabled, submit, children, ...dialog } = props;
  const action = useAction();
  const send = (form: FormData): void =>
    action.run(async () => {
      const confirmation = await submit(form);
      dialog.onClose();
      return confirmation;
    });
  return (
    <Dialog {...dialog}>
      <form onSubmit={onSubmitted(send)}>
        <div class="dialog-body">{children}</div>
        <footer>
          <Problem error={action.error} />
          <button type="button" onClick={dialog.onClose}>
            {dismissal}
          </button>
          <button class={danger ? 'danger' : 'primary'} disabled={disabled} aria-busy={action.isBusy}>
            {verb}
          </button>
        </footer>
      </form>
    </Dialog>
  );
}
