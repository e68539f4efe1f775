const process = Reflect.get(globalThis, 'process') as Record<'env' | 'nextTick' | 'versions', unknown>;

export const { env, nextTick, versions } = process;
export default process;
