export * from './background';
export * from './keyed-queue';
export * from './shutdown';
export * from './timing';
export * from './wakeup';
