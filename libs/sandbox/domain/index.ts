export * from './binary-limits';
export { isAddressRange, isHostPattern } from './host-patterns';
export { Masker } from './masking';
export { MAX_PARKED_CALLS } from './parking-rules';
export { isBypassEntry, isProxyUrl, type ProxyOptions } from './proxy-rules';
export { findSourceSection, MAX_SOURCE_BYTES, MAX_SOURCE_FILES, SOURCE_SECTION } from './source-section';
export { threadsAllowed } from './thread-shares';
export * from './handler-abi';
