export { isAddressRange, isHostPattern } from './domain/host-patterns';
export { Sandbox } from './sandbox';
export * from './types';
