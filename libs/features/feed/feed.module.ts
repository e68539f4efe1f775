import { Module } from '@nestjs/common';
import { FeedController } from './http/feed.controller';
import { LiveFeed } from './live-feed';
import { ReadFeedHandler } from './read-feed';

@Module({ controllers: [FeedController], providers: [ReadFeedHandler, LiveFeed] })
export class FeedApiModule {}
