import { Module } from '@nestjs/common';
import { ENTITY_COMMAND_HANDLERS } from './entity-commands';
import { EntityHistory } from './entity-history';
import { ENTITY_QUERY_HANDLERS } from './entity-queries';
import { HISTORY_QUERY_HANDLERS } from './history-queries';
import { EntitiesController } from './http/entities.controller';
import { StreamsController } from './http/streams.controller';
import { USER_STREAM_HANDLERS } from './user-streams';

/** Every process has the handlers, since a function may ask for entities wherever it runs. */
@Module({
  providers: [
    EntityHistory,
    ...ENTITY_COMMAND_HANDLERS,
    ...ENTITY_QUERY_HANDLERS,
    ...HISTORY_QUERY_HANDLERS,
    ...USER_STREAM_HANDLERS,
  ],
  exports: [EntityHistory],
})
export class EntitiesModule {}

@Module({ imports: [EntitiesModule], controllers: [EntitiesController, StreamsController] })
export class EntitiesApiModule {}
