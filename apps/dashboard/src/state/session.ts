import { get, hasCode, refusal, token } from '../api/client';
import type { Caller, Right } from '../api/types';
import { startWithin } from './environment';
import { Store } from './store';

const KEY = 'annal.token';

type Session =
  | { state: 'checking' }
  | { state: 'unreachable'; error: Error }
  | { state: 'out'; problem?: string }
  | { state: 'in'; caller: Caller };

export const session = new Store<Session>({ state: 'checking' });

export function can(right: Right): boolean {
  return session.value.state === 'in' && session.value.caller.rights.includes(right);
}

export function signOut(problem?: string): void {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(KEY);
  token.set(undefined);
  session.set({ state: 'out', problem });
}

refusal.subscribe(() => signOut(refusal.value));

async function identify(text: string): Promise<void> {
  if (!/^[\w.-]+$/.test(text)) return signOut('That is not a token. A token is three parts joined by dots.');
  token.set(text);
  const caller = await get<Caller>('/whoami/v1');
  if (token.value !== text) return;
  startWithin(caller.environments);
  session.set({ state: 'in', caller });
}

export async function signIn(pasted: string, remember: boolean): Promise<void> {
  await identify(pasted.trim().replace(/^Bearer\s+/i, ''));
  if (token.value) (remember ? localStorage : sessionStorage).setItem(KEY, token.value);
}

export async function resumeSession(): Promise<void> {
  const kept = sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);
  if (!kept) return session.set({ state: 'out' });
  session.set({ state: 'checking' });
  try {
    await identify(kept);
  } catch (error) {
    if (!hasCode(error, 'UNAUTHORIZED')) session.set({ state: 'unreachable', error: error as Error });
  }
}

/** `annal open` passes `#token=…`, which must not stay where it could be copied or gone back to. */
export function takeTokenFromAddress(): boolean {
  const given = new URLSearchParams(location.hash.slice(1)).get('token');
  if (given === null || location.hash.startsWith('#/')) return false;
  sessionStorage.setItem(KEY, given);
  history.replaceState(null, '', '#/');
  return true;
}
