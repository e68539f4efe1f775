import { sleep } from '#base/async';
import { codeOf, messageOf, SetupError } from '#base/errors';
import { SqliteConnection } from './connection';
import { diagnose, SQLITE } from './faults';

const OPEN_ATTEMPTS = 50;

function migrate({ db }: SqliteConnection, migrations: readonly string[]): void {
  const pending = (): readonly string[] => {
    const format = db.pragma('user_version', { simple: true }) as number;
    if (format <= migrations.length) return migrations.slice(format);
    throw new SetupError(
      `${db.name} has format version ${format}, and this release reads up to ${migrations.length}. Upgrade Annal.`,
    );
  };
  if (pending().length === 0) return;
  // This takes effect only before the file's first page is written.
  db.pragma('auto_vacuum = INCREMENTAL');
  db.pragma('journal_mode = WAL');
  db.transaction(() => {
    // Asked again under the lock, since another process may have got there first.
    for (const sql of pending()) db.exec(sql);
    db.pragma(`user_version = ${migrations.length}`);
  }).immediate();
}

export async function openMigrated(file: string, migrations: readonly string[]): Promise<SqliteConnection> {
  for (let attempt = 1; ; attempt++) {
    let connection: SqliteConnection | undefined;
    try {
      connection = new SqliteConnection(file);
      migrate(connection, migrations);
      return connection;
    } catch (error) {
      connection?.db.close();
      if (error instanceof SetupError) throw error;
      // Switching to WAL does not wait for a lock as other statements do.
      if (!String(codeOf(error)).startsWith('SQLITE_BUSY') || attempt === OPEN_ATTEMPTS) {
        const diagnosis = diagnose(error, file);
        const advice = diagnosis ? `. ${SQLITE} ${diagnosis.problem}.` : '';
        throw new SetupError(`Cannot open ${file}: ${messageOf(error)}${advice}`);
      }
      await sleep(Math.random() * 50);
    }
  }
}
