import { Module } from '@nestjs/common';
import { ENTITY_COMMAND_HANDLERS } from './entity-commands';
import { EntityHistory } from './entity-history';
import { ENTITY_QUERY_HANDLERS } from './entity-queries';
import { HISTORY_QUERY_HANDLERS } from './history-queries';
import { EntitiesController } from './http/entities.controller';
import { StreamsController } from './http/streams.controller';
import { USER_STREAM_HANDLERS } from './user-streams';

@Module({ providers: [EntityHistory], exports: [EntityHistory] })
export class EntitiesModule {}

@Module({
  imports: [EntitiesModule],
  controllers: [EntitiesController, StreamsController],
  providers: [
    ...ENTITY_COMMAND_HANDLERS,
    ...ENTITY_QUERY_HANDLERS,
    ...HISTORY_QUERY_HANDLERS,
    ...USER_STREAM_HANDLERS,
  ],
})
export class EntitiesApiModule {}
