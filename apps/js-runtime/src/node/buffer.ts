export const Buffer: unknown = Reflect.get(globalThis, 'Buffer');
export const { atob, Blob, btoa, File } = globalThis;
export default { atob, Blob, btoa, Buffer, File };
