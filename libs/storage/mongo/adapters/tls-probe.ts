import { MongoClient } from 'mongodb';

const WAIT_MS = 1000;
const KEEP_MS = 5000;

/** It sends no credentials and no data, so it need not trust the certificate. */
async function greets(host: string, tls: boolean): Promise<boolean> {
  const client = new MongoClient(`mongodb://${host}`, {
    ...(tls && { tls, tlsInsecure: true }),
    directConnection: true,
    serverSelectionTimeoutMS: WAIT_MS,
    connectTimeoutMS: WAIT_MS,
  });
  try {
    await client.connect();
    return true;
  } catch {
    return false;
  } finally {
    client.close().catch(() => undefined);
  }
}

/**
 * A server that disagrees about TLS just closes the connection, as a proxy does while its server starts.
 * Greeting it both ways tells the two apart.
 */
export class TlsProbe {
  private last?: { at: number; result: Promise<boolean> };

  constructor(private readonly client: MongoClient) {}

  get isOn(): boolean {
    return this.client.options.tls;
  }

  isMismatched(): Promise<boolean> {
    if (!this.last || performance.now() - this.last.at > KEEP_MS)
      this.last = { at: performance.now(), result: this.probe().catch(() => false) };
    return this.last.result;
  }

  private async probe(): Promise<boolean> {
    const { hosts, proxyHost } = this.client.options;
    const host = hosts[0]?.toString();
    if (!host || proxyHost) return false;
    const [asSet, otherWay] = await Promise.all([greets(host, this.isOn), greets(host, !this.isOn)]);
    return otherWay && !asSet;
  }
}
