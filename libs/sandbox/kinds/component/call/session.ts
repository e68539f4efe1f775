import type { CallContext } from '../../../guest/call-context';
import { STDERR, STDOUT } from '../../../guest/log-buffer';
import { aligned, type Guest, trap } from '../abi/guest';
import { describe, type PipeType } from '../abi/types';
import type { Entry, Options } from '../linkage';
import { Handles, type Hold } from './handles';
import { BytePipe, type Pipe, ValuePipe } from './pipes';
import { PipeEnd, WAITABLE, type Waitable } from './waitables';
import { Waits } from './waits';

/** For the call's input, which is counted with the other request bodies. */
const UNCOUNTED: Hold = () => undefined;

/** All that the host keeps for one call of a component. The next call has a new one. */
export class Session {
  readonly hold: Hold = (bytes) => this.call.hold(bytes, 'what it has handed to the host');
  readonly handles = new Handles(this.hold);
  readonly waits: Waits;
  /** A command's stdin, or the request's body. */
  readonly input: BytePipe;
  /** A command's stdout. */
  readonly output = new BytePipe(this.hold);
  /** Slots in which a 0.3 guest keeps its task. */
  readonly context = [0, 0];
  /** What the entry point has given as its result. */
  returned?: { value: unknown };
  /** False while the host has called back into the guest, which then may not call the host. */
  mayCallHost = true;

  constructor(
    readonly call: CallContext,
    readonly entry: Entry,
  ) {
    this.waits = new Waits(call);
    this.input = BytePipe.of(call.input, UNCOUNTED);
  }

  get stdin(): BytePipe {
    return this.entry.world === 'command' ? this.input : this.pipe().close();
  }

  readonly writeStdout = (bytes: Uint8Array): void =>
    this.entry.world === 'command' ? this.output.write(bytes) : this.call.logBuffer.write(STDOUT, bytes);

  readonly writeStderr = (bytes: Uint8Array): void => this.call.logBuffer.write(STDERR, bytes);

  pipe(): BytePipe {
    return new BytePipe(this.hold);
  }

  /** A stream or future that has all its values. */
  settled(...values: unknown[]): ValuePipe {
    return new ValuePipe(this.hold, values).close();
  }

  /** Calls a function of the guest's that must not call the host. */
  callBack(index: number, ...values: (number | bigint)[]): number | undefined {
    this.mayCallHost = false;
    const result = this.call.instance.exported(index)(...values);
    this.mayCallHost = true;
    return result;
  }

  addWaitable(waitable: Waitable): number {
    return (waitable.handle = this.handles.add(WAITABLE, waitable));
  }

  end(type: PipeType, handle: number, isReadable: boolean): PipeEnd {
    const end = this.handles.get<Waitable>(WAITABLE, handle);
    const fits =
      end instanceof PipeEnd &&
      end.isReadable === isReadable &&
      (end.type === type || describe(end.type) === describe(type));
    if (!fits) throw trap(`${handle >>> 0} is not the right end of such a ${type.form}`);
    return end;
  }

  /** The guest as one function's options show it. */
  guestFor({ realloc }: Options<number>): Guest {
    const { handles } = this;
    return {
      memory: this.call.instance.memory,
      allocate: (align, bytes) => {
        if (realloc === undefined) throw trap('it gave the host no way to allocate a result');
        return aligned(this.callBack(realloc, 0, 0, align, bytes) as number, align);
      },
      addHandle: (resource, value) => handles.add(resource, value),
      borrowHandle: (resource, handle) => handles.get(resource, handle),
      takeHandle: (resource, handle) => handles.take(resource, handle),
      addPipe: (type, pipe) => this.addWaitable(new PipeEnd(type, pipe as Pipe, true)),
      takePipe: (type, handle) => {
        this.end(type, handle, true).leave();
        return handles.take<PipeEnd>(WAITABLE, handle).pipe;
      },
    };
  }
}
