export * from './background';
export * from './keyed-queue';
export * from './timing';
export * from './wakeup';
