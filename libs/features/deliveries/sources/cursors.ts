import { Injectable, type OnModuleInit } from '@nestjs/common';
import { type Row, RowStore, type Table, tableWrite } from '#storage/row-store';

/** How far each source has got. An import translates a value's `position`, so only the log's cursor has one. */
export const cursorsTable: Table<unknown> = { name: 'cursors', columns: {}, indexes: [] };

/** Workers share the cursors, and revisions make sure that each only advances. */
@Injectable()
export class Cursors implements OnModuleInit {
  constructor(private readonly records: RowStore) {}

  onModuleInit(): Promise<void> {
    return this.records.create([cursorsTable]);
  }

  row<Value>(key: string): Promise<Row<Value> | undefined> {
    return this.records.get(cursorsTable as Table<Value>, key);
  }

  async get<Value>(key: string): Promise<Value | undefined> {
    return (await this.row<Value>(key))?.value;
  }

  save<Value>(...rows: Row<Value>[]): Promise<void> {
    return this.records.write([tableWrite(cursorsTable, rows)]);
  }

  remove(key: string): Promise<void> {
    return this.records.remove(cursorsTable, { key });
  }
}
