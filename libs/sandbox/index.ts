export { isAddressRange, isHostPattern } from './outbound/patterns';
export { Sandbox } from './sandbox';
export * from './types';
