export { isAddressRange, isHostPattern } from './host-patterns';
export { isBypassEntry, isProxyUrl, type ProxyOptions } from './proxy-rules';
export { threadsAllowed } from './thread-shares';
