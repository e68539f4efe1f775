export * from './background';
export * from './keyed-queue';
export * from './shutdown';
export * from './semaphore';
export * from './timing';
export * from './notifier';
export * from './in-groups';
export * from './turns';
