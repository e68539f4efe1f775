import { useState } from 'preact/hooks';
import { announceChange } from './live';
import { Store } from './store';

const TOAST_MS = 6000;

export const toast = new Store<{ text: string } | undefined>(undefined);

function showToast(text: string): void {
  const shown = { text };
  toast.set(shown);
  setTimeout(() => toast.value === shown && toast.set(undefined), TOAST_MS);
}

/** Resolves with a confirmation message, if there is one to show. */
export type Work = () => Promise<string | void>;

export interface Action {
  isBusy: boolean;
  error?: Error;
  run: (work: Work) => void;
}

/** Runs a user's action, such as a button's. Views reload afterwards, whether or not it worked. */
export function useAction(): Action {
  const [state, setState] = useState<{ isBusy: boolean; error?: Error }>({ isBusy: false });
  const perform = async (work: Work): Promise<void> => {
    setState({ isBusy: true });
    try {
      const confirmation = await work();
      if (confirmation) showToast(confirmation);
      setState({ isBusy: false });
    } catch (error) {
      setState({ isBusy: false, error: error as Error });
    }
    announceChange();
  };
  return { ...state, run: (work) => void (state.isBusy || perform(work)) };
}
