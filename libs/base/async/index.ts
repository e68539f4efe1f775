export * from './background';
export * from './keyed-queue';
export * from './shutdown';
export * from './slots';
export * from './timing';
export * from './wakeup';
