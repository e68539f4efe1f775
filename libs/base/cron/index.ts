export * from './dialects';
export * from './expression';
export * from './runs';
export * from './zone-names';
