import { Module } from '@nestjs/common';
import { Entries } from './entries';
import { KvController } from './http/kv.controller';
import { KeyValues } from './key-values';
import { KeyWriter } from './key-writer';
import { Quota } from './quota';
import { KvUpkeep } from './upkeep';
import { UsageRows } from './usage-rows';

@Module({
  providers: [Entries, UsageRows, Quota, KeyWriter, KeyValues, KvUpkeep],
  exports: [KeyValues, KvUpkeep, UsageRows],
})
export class KvModule {}

@Module({ imports: [KvModule], controllers: [KvController] })
export class KvApiModule {}
