export * from './expression';
export * from './runs';
export { isTimeZone } from './zones';
