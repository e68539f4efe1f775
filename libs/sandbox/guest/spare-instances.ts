import type { Compiled } from '../binary/compile';
import type { Instance } from './instance';

const MAX_SPARES = 8;

/**
 * Used instances, by the hash of their code, for programs that are not called often enough to keep their own. Refilling one is
 * far quicker than making one, and leaves no garbage.
 */
export class SpareInstances {
  bytes = 0;
  private readonly instances = new Map<string, { instance: Instance; footprint: number }>();

  /** Only a kind whose binaries all have the same code gains from it. */
  accepts({ sharesCode, data, codeHash, instanceBytes }: Compiled, instance: Instance): boolean {
    const fits =
      this.instances.size < MAX_SPARES &&
      !this.instances.has(codeHash) &&
      instance.footprint <= 2 * instanceBytes;
    return sharesCode && data !== undefined && fits && instance.canRefill;
  }

  add({ codeHash }: Compiled, instance: Instance): void {
    const { footprint } = instance;
    this.instances.set(codeHash, { instance, footprint });
    this.bytes += footprint;
  }

  take({ codeHash, data }: Compiled): Instance | undefined {
    const spare = this.instances.get(codeHash);
    if (!spare || !data) return undefined;
    this.instances.delete(codeHash);
    this.bytes -= spare.footprint;
    spare.instance.refill(data);
    return spare.instance;
  }

  /** Gives the bytes that are now garbage. */
  clear(): number {
    const { bytes } = this;
    this.instances.clear();
    this.bytes = 0;
    return bytes;
  }
}
