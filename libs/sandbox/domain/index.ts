export { isAddressRange, isHostPattern } from './host-patterns';
export { Masker } from './masking';
export { isBypassEntry, isProxyUrl, type ProxyOptions } from './proxy-rules';
export { threadsAllowed } from './thread-shares';
