import type { EntryPoints } from '../binary/controls';
import type { AllowedImports } from '../binary/imports';
import type { Layout } from '../binary/layout';
import type { CallContext } from '../guest/call-context';

/** One convention by which a binary and the host talk to each other. */
export interface GuestKind {
  /** Unique. A compiled module carries it from thread to thread. */
  name: string;
  createRuntime(bind: Bind): GuestRuntime;
}

/** A kind whose binaries are core modules. */
export interface ModuleKind extends GuestKind {
  /** Names the functions that this kind adds, in the error about an unknown import. Absent if nobody imports them by hand. */
  importsLabel?: string;
  /** Its guests take a whole request and give a whole reply, whatever config.io says. */
  speaksHttp?: boolean;
  /** Its guests do not use the memory of WRITE_MAP. */
  leavesWriteMap?: boolean;
  /** Its binaries differ only in their data. */
  sharesCode?: boolean;
  allowedImports: AllowedImports;
  recognises(layout: Layout): boolean;
  /** How to fix an unknown import that suggests a wrong build for this kind. */
  adviseOnImport(module: string, name: string): string | undefined;
  /** Throws InvalidModuleError if there is nothing to call. `configured` is config.entrypoint. */
  findEntryPoints(layout: Layout, configured: string | undefined): EntryPoints;
  /** Why every call of this entry point would fail, and the fix. It stops a deploy, but not a stored binary. */
  findBuildMistake?(layout: Layout, entryPoints: EntryPoints): string | undefined;
}

/** A kind whose binaries hold several core modules. Linked into one, they are limited and reset as any module is. */
export interface LinkedKind extends GuestKind {
  recognises(binary: Uint8Array): boolean;
  /** Throws InvalidModuleError unless every import is provided and there is something to call. */
  link(binary: Uint8Array): Linked;
}

export interface Linked {
  kind: Pick<ModuleKind, 'name' | 'speaksHttp'>;
  /** Not validated yet. */
  module: Uint8Array<ArrayBuffer>;
  entryPoints: EntryPoints;
  /** For the kind's runtime. As bytes it passes between threads quickly, and has a size. */
  linkage: Uint8Array;
  /** Whether binding its imports, and any one call of them, is quick enough for the main thread. */
  mayRunInline: boolean;
}

/** A kind's host functions and their state on one thread. It serves that thread's calls, one at a time. */
export interface GuestRuntime {
  importsFor(linkage: Uint8Array | undefined): WebAssembly.Imports;
  /** How much of the memory limit an input of this length takes before the guest starts. */
  inputCost(length: number): number;
  /** Clears all that the last call left behind, and makes this call's input available. */
  begin(call: CallContext, linkage: Uint8Array | undefined): void;
  /** Calls the guest, if that takes more than its entry point. Gives a status, as an entry point does. */
  run?(): number;
  /** Lets go of what the call held. */
  end?(): void;
  /** Whether the guest has called an import that did not go through `bind` since this was last asked. */
  takeUnboundImportUsed(): boolean;
  /** An error that the guest has reported through an import. It fails the call. */
  reportedError(): string | undefined;
  /** The output of a call that succeeded. It may be a view that the next call overwrites. */
  output(): Uint8Array;
  /** False after a call if the runtime should be replaced, for example because it holds too much memory. */
  isReusable(): boolean;
}

/** Gets the running call, and the first four arguments that the guest passed. */
export type HostFunction<T> = (call: CallContext, a: T, b: T, c: T, d: T) => unknown;

/**
 * Turns host functions into imports. One that throws ends the call. With a `faultResult`, an address outside the
 * guest's memory returns that value to the guest instead.
 */
export type Bind = <T>(
  functions: Record<string, HostFunction<T>>,
  faultResult?: number,
) => WebAssembly.ModuleImports;
