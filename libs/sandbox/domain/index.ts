export { isAddressRange, isHostPattern } from './host-patterns';
