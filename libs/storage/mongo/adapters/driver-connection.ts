import { type Db, MongoClient, MongoError, MongoInvalidArgumentError } from 'mongodb';
import { withDeadline } from '#base/async';
import { codeOf, SetupError, StoreUnavailableError } from '#base/errors';
import { type MongoConnection, MONGODB } from '../mongo-connection';
import { diagnose } from './diagnosis';
import { DEADLINE_MS, timeOutsFor } from './time-outs';
import { TlsProbe } from './tls-probe';

/** BadValue, FailedToParse, TypeMismatch, BSONObjectTooLarge and DuplicateKey: trying later cannot help. */
const FAULTS_OF_THE_REQUEST: unknown[] = [2, 9, 14, 10334, 11000];

/** The driver passes on Node's own errors from a host look-up, a certificate file or a socket that has just closed. */
const SYSTEM_CODE = /^(E[A-Z]+|EAI_\w+|ERR_(STREAM|SOCKET|OSSL|SSL|TLS)_\w+)$/;

function isOutage(error: unknown): boolean {
  if (!(error instanceof MongoError)) return SYSTEM_CODE.test(String(codeOf(error)));
  return !(error instanceof MongoInvalidArgumentError) && !FAULTS_OF_THE_REQUEST.includes(codeOf(error));
}

export class DriverConnection implements MongoConnection {
  readonly db: Db;
  private readonly client: MongoClient;
  private readonly tls: TlsProbe;
  private readonly deadlineMs: number;
  private connected: Promise<unknown> | undefined;
  private closed = false;

  constructor(
    url: string,
    private readonly settingName: string,
  ) {
    const example = 'It looks like mongodb://localhost:27017/annal';
    const { options, deadlineMs } = timeOutsFor(url);
    this.deadlineMs = deadlineMs;
    try {
      this.client = new MongoClient(url, options);
      this.db = this.client.db(undefined, {
        readPreference: 'primary',
        writeConcern: { w: 'majority', journal: true, wtimeoutMS: this.client.writeConcern?.wtimeoutMS },
      });
    } catch {
      // The driver's own message may quote the URL, password included.
      throw new SetupError(`${settingName} is not a MongoDB connection string. ${example}`);
    }
    if (!/^[^/]+\/\/[^/?]+\/[^?]/.test(url))
      throw new SetupError(`${settingName} names no database. ${example}`);
    this.tls = new TlsProbe(this.client);
  }

  async run<T>(operation: (db: Db) => Promise<T>): Promise<T> {
    if (this.closed) throw new StoreUnavailableError(MONGODB, new Error('The connection is closed'));
    const late = (): Error =>
      new StoreUnavailableError(MONGODB, new Error(`No answer in ${this.deadlineMs} ms`));
    try {
      return await withDeadline(
        this.connect().then(() => operation(this.db)),
        this.deadlineMs,
        late,
      );
    } catch (error) {
      throw await this.translate(error);
    }
  }

  async translate(error: unknown): Promise<unknown> {
    if (!isOutage(error)) return error;
    return new StoreUnavailableError(MONGODB, error, await diagnose(error, this.settingName, this.tls));
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.connected?.catch(() => undefined);
    // Closing says goodbye to the server, which may never answer.
    await withDeadline(this.client.close(), DEADLINE_MS, () => new Error('No answer')).catch(() => undefined);
  }

  /** The driver reconnects by itself only once it has connected. */
  private connect(): Promise<unknown> {
    return (this.connected ??= this.client.connect().catch((error: unknown) => {
      this.connected = undefined;
      throw error;
    }));
  }
}
