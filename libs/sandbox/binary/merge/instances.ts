import { InvalidModuleError } from '../../types';
import { type FunctionType, quote } from '../layout';
import { damaged } from '../reader';
import { at, type CoreImport, type CoreModule, hexOf, type Sort, textOf } from './core-module';

/** Something that a module defines, or a function of the host's. */
export interface Definition {
  sort: Sort;
  /** As in CoreImport. */
  type: string;
  size: number;
  /** Among the definitions of its sort. The host's functions are counted apart, since they come first. */
  position: number;
  isHost?: boolean;
}

export interface CoreInstance {
  module: CoreModule;
  /** Its index spaces: what it imports, and then its own. */
  spaces: Record<Sort, Definition[]>;
}

/** Instantiates modules on paper, and so learns which definition each of their indexes stands for. */
export class CoreInstances {
  readonly instances: CoreInstance[] = [];
  readonly hostFunctions: FunctionType[] = [];
  private readonly counts: Record<Sort, number> = { function: 0, table: 0, memory: 0, global: 0, tag: 0 };

  addHostFunction(type: FunctionType): Definition {
    const position = this.hostFunctions.push(type) - 1;
    return { sort: 'function', type: textOf(type), size: 0, position, isHost: true };
  }

  /** Gives the instance's exports. */
  instantiate(
    module: CoreModule,
    resolve: (wanted: CoreImport) => Definition | undefined,
  ): Map<string, Definition> {
    const spaces: CoreInstance['spaces'] = { function: [], table: [], memory: [], global: [], tag: [] };
    for (const wanted of module.imports) spaces[wanted.sort].push(checked(wanted, resolve(wanted)));
    const define = (sort: Sort, type: string, size = 0): void =>
      void spaces[sort].push({ sort, type, size, position: this.counts[sort]++ });
    const types = module.types.map(textOf);
    if (types.some((type) => /\bref\b/.test(type)) || module.tables.some(({ initialiser }) => initialiser))
      throw new InvalidModuleError('The component uses typed function references. Build it without them.');

    for (const type of module.functions) define('function', at(types, type, 'type'));
    for (const type of module.tags) define('tag', at(types, type, 'type'));
    for (const { type, initial } of module.tables) define('table', hexOf(type), initial);
    for (const { initial } of module.memories) define('memory', '', initial);
    for (const { type } of module.globals) define('global', hexOf(type));
    if (this.counts.memory > 1) {
      throw new InvalidModuleError(
        'The component has several memories, and Annal can limit only one. Build it as one component, with one memory.',
      );
    }
    this.instances.push({ module, spaces });
    return new Map(module.exports.map(({ name, sort, index }) => [name, at(spaces[sort], index, sort)]));
  }

  /** Its index in the merged module, which is known once all the host's functions have been added. */
  indexOf({ sort, position, isHost }: Definition): number {
    return sort === 'function' && !isHost ? this.hostFunctions.length + position : position;
  }
}

function checked(wanted: CoreImport, offered: Definition | undefined): Definition {
  const shown = (): string => quote(`${wanted.module}.${wanted.name}`);
  if (!offered) throw damaged(`a core module in it imports ${shown()}, which nothing provides`);
  if (offered.sort !== wanted.sort || offered.type !== wanted.type || offered.size < wanted.minimum)
    throw damaged(`a core module in it imports ${shown()} with the wrong type`);
  return offered;
}
