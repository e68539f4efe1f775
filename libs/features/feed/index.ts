export * from './feed-event';
export * from './feed.module';
