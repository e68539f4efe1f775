import type { Layout } from '../binary/layout';
import { InvalidModuleError } from '../types';
import { component } from './component';
import { extism } from './extism';
import type { GuestKind, LinkedKind, ModuleKind } from './guest-kind';
import { javascript } from './javascript';
import { wasi } from './wasi';

/** From general to specific: of the kinds that recognise a module, the last one runs it. */
const MODULE_KINDS: readonly ModuleKind[] = [wasi, extism, javascript];
export const LINKED_KINDS: readonly LinkedKind[] = [component];
export const GUEST_KINDS: readonly GuestKind[] = [...MODULE_KINDS, ...LINKED_KINDS];

export function kindOf(layout: Layout): ModuleKind {
  const kind = MODULE_KINDS.findLast((candidate) => candidate.recognises(layout));
  if (!kind) throw new InvalidModuleError(`The module is of no known kind. ${describeImports()}`);
  return kind;
}

/** Asks every kind, since a module that was built wrongly may not be recognised as the kind that was meant. */
export function adviseOnImport(module: string, name: string): string {
  for (const kind of MODULE_KINDS) {
    const advice = kind.adviseOnImport(module, name);
    if (advice) return advice;
  }
  return describeImports();
}

function describeImports(): string {
  return `Only ${MODULE_KINDS.flatMap(({ importsLabel }) => importsLabel ?? []).join(' and ')} functions are provided.`;
}
