import type { MongoConnection } from './mongo-connection';

export * from './mongo-connection';

/** The server need not be up. `settingName` is what to blame for a bad URL. */
export async function openMongo(url: string, settingName: string): Promise<MongoConnection> {
  const { DriverConnection } = await import('./adapters/driver-connection.js');
  return new DriverConnection(url, settingName);
}
