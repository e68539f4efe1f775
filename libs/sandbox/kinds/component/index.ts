import { deserialize } from 'node:v8';
import { HOST_MODULE } from '../../binary/merge/merge';
import { isComponent } from '../../domain/binary-limits';
import { Fault } from '../../guest/guest-memory';
import type { Bind, GuestRuntime, HostFunction, LinkedKind } from '../guest-kind';
import { trap } from './abi/guest';
import type { CoreValue } from './abi/types';
import { implement } from './call/imports';
import { outputOf, run } from './call/run';
import { Session } from './call/session';
import { COMPONENT, link } from './link';
import type { Entry, Linkage } from './linkage';

/** A WASI component: an HTTP handler of 0.2 or 0.3, or a command. */
export const component: LinkedKind = {
  name: COMPONENT,
  recognises: isComponent,
  link,
  createRuntime,
};

interface Bound {
  imports: WebAssembly.Imports;
  entry: Entry;
}

function createRuntime(bind: Bind): GuestRuntime {
  const known = new WeakMap<Uint8Array, Bound>();
  let session: Session | undefined;

  function bound(linkage: Uint8Array): Bound {
    const earlier = known.get(linkage);
    if (earlier) return earlier;
    const { imports, entry } = deserialize(linkage) as Linkage;
    const functions = imports.map(implement).map((body): WebAssembly.ImportValue => {
      const call: HostFunction<CoreValue[]> = (_call, values) =>
        trapping(() => body(session as Session, values));
      // `bind` passes on four arguments, so all of the guest's travel as the first.
      const guarded = bind({ call }).call as (values: CoreValue[]) => unknown;
      return (...values: CoreValue[]) => guarded(values);
    });
    const made = { imports: { [HOST_MODULE]: Object.fromEntries(functions.entries()) }, entry };
    known.set(linkage, made);
    return made;
  }

  return {
    importsFor: (linkage) => bound(linkage as Uint8Array).imports,
    inputCost: () => 0,
    begin: (call, linkage) => void (session = new Session(call, bound(linkage as Uint8Array).entry)),
    run: () => trapping(() => run(session as Session)),
    end: () => void (session = undefined),
    takeUnboundImportUsed: () => false,
    reportedError: () => undefined,
    output: () => outputOf(session as Session),
    isReusable: () => true,
  };
}

/** A component has no error code for a bad address. */
function trapping<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof Fault ? trap('it gave the host an address outside its memory') : error;
  }
}
