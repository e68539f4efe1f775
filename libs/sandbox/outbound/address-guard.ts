import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { LRUCache } from 'lru-cache';
import { isAddressAllowed } from './addresses';
import { OutboundError } from './failures';

export type Resolver = (host: string) => Promise<LookupAddress[]>;

/** Keeps guests from addresses that are not public, unless the operator allows them. */
export class AddressGuard {
  /** A URL that names an address is checked for each request, and parsing addresses is slow. */
  private readonly verdicts = new LRUCache<string, boolean>({
    max: 256,
    memoMethod: (address) => isAddressAllowed(address, this.allowedRanges),
  });

  constructor(
    private readonly allowedRanges: readonly string[],
    private readonly resolve: Resolver = (host) => lookup(host, { all: true }),
  ) {}

  check(address: string): void {
    if (!this.verdicts.memo(address)) throw notPublic();
  }

  /** The host's addresses that may be used. Throws if there is none. */
  async addressesOf(host: string): Promise<[LookupAddress, ...LookupAddress[]]> {
    const addresses = isIP(host) ? [{ address: host, family: isIP(host) }] : await this.resolve(host);
    if (addresses.length === 0) throw new OutboundError('its host has no address');
    // A name such as localhost has an address in each family, of which the operator may allow only one.
    const [first, ...rest] = addresses.filter(({ address }) => this.verdicts.memo(address));
    if (!first) throw notPublic();
    return [first, ...rest];
  }

  /** For a name that a proxy will resolve. It may pick any address, and may know names that are unknown here. */
  async checkIfKnown(host: string): Promise<void> {
    for (const { address } of await this.resolve(host).catch(() => [])) this.check(address);
  }
}

function notPublic(): Error {
  return new OutboundError(
    'its host has a loopback, private, link-local or reserved address. ' +
      'The operator can allow its range in ANNAL_OUTBOUND_ALLOWED_RANGES',
  );
}
