import { AnnalError } from '#base/errors';
import {
  type Access,
  covers,
  type FunctionState,
  type Grants,
  patternsWith,
} from '#features/functions/domain';
import type { GuestRequest } from '#features/invocations/domain';
import type { Caller } from '#platform/access';
import { actorOfFunction, type Cause } from '#platform/access/domain';

/** The running invocation that asks. Nothing in it comes from what the guest sent to annal.internal. */
export interface Guest {
  state: FunctionState;
  request: Pick<GuestRequest, 'id' | 'cause'>;
}

export type NamedKind = Exclude<keyof Grants, 'invoke'>;

const NO_RIGHTS: Caller['rights'] = new Set();
const NOUNS = { entities: 'entities of the type', streams: 'the stream' };

export function causeOf({ state, request }: Guest): Cause {
  return {
    caused_by: { invocation_id: request.id, function_version: state.version },
    chain_runs: (request.cause?.chain_runs ?? 0) + 1,
  };
}

/** It has grants in place of rights. */
export function callerOf(guest: Guest): Caller {
  const id = actorOfFunction(guest.state.name);
  return { id, role: null, rights: NO_RIGHTS, expiresAt: Infinity, cause: causeOf(guest) };
}

export function forbidden({ state }: Guest, deed: string, fix: string): AnnalError {
  return new AnnalError('FORBIDDEN', `The function "${state.name}" may not ${deed}. ${fix}`);
}

function quoted(name: string): string {
  return JSON.stringify(name.slice(0, 100).toWellFormed());
}

/** The store that the guest means by `name`. */
export function storeOf(guest: Guest, name = ''): string {
  if (name === 'default') return guest.state.config.kv;
  throw forbidden(
    guest,
    `use the store ${quoted(name)}`,
    'It has the one that config.kv names, at /kv/v1/default.',
  );
}

/** For before the name is known, so that a function with no such grant learns nothing from a 400 or a 404. */
export function requireSomeAccess(guest: Guest, kind: NamedKind, access: Access): void {
  if (patternsWith(access, guest.state.config.grants[kind]).length > 0) return;
  throw forbidden(guest, `${access} ${kind}`, `Name those that it may in config.grants.${kind}.`);
}

export function requireAccess(guest: Guest, kind: NamedKind, access: Access, name: string): void {
  if (covers(patternsWith(access, guest.state.config.grants[kind]), name)) return;
  const fix = `Add it to config.grants.${kind}, with "${access}".`;
  throw forbidden(guest, `${access} ${NOUNS[kind]} ${quoted(name)}`, fix);
}

/** Names no type, since the function may not know what this id stands for. */
export function requireEntity(guest: Guest, access: Access, type: string): void {
  if (covers(patternsWith(access, guest.state.config.grants.entities), type)) return;
  throw forbidden(
    guest,
    `${access} this entity`,
    `Add its type to config.grants.entities, with "${access}".`,
  );
}

/** A list without a type would show every type. */
export function requireListing(guest: Guest, type: string | undefined): void {
  if (type !== undefined) return requireAccess(guest, 'entities', 'read', type);
  if (patternsWith('read', guest.state.config.grants.entities).includes('*')) return;
  throw forbidden(guest, 'list entities of every type', 'Name one with ?entity_type=.');
}

export function requireCallee(guest: Guest, name: string): void {
  if (covers(guest.state.config.grants.invoke, name)) return;
  throw forbidden(guest, `call ${quoted(name)}`, 'Add it to config.grants.invoke.');
}
