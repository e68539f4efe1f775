import { isIP, type Socket } from 'node:net';
import { buildConnector, Client } from 'undici';
import { hostOf, isAddressRange, isHostAllowed, portOf } from '../domain/host-patterns';
import { bypassPatterns, type ProxyOptions } from '../domain/proxy-rules';
import type { AddressGuard } from './address-guard';
import { isInRanges } from './addresses';
import { describeFailure, OutboundError } from './failures';
import { basicCredentials, type HeaderList } from './headers';

export const PROXY_AUTHENTICATION_REQUIRED = 407;
const TUNNEL_TIMEOUT_MS = 10_000;
const LET_PROXY_RESOLVE = 'the operator can set ANNAL_OUTBOUND_PROXY_DNS=proxy';

export function credentialsRefused(): Error {
  return new OutboundError(
    'the outbound proxy wants other credentials (407). The operator sets them in ANNAL_OUTBOUND_PROXY',
  );
}

/** The operator's HTTP proxy. No message names its address or its credentials. */
export class OutboundProxy {
  private readonly url: URL;
  private readonly credentials: HeaderList;
  private readonly bypassedHosts: string[];
  private readonly bypassedRanges: string[];
  private readonly connector = buildConnector({});

  constructor(
    private readonly options: ProxyOptions,
    private readonly guard: AddressGuard,
  ) {
    this.url = new URL(options.url);
    this.bypassedHosts = options.bypass.flatMap(bypassPatterns);
    this.bypassedRanges = options.bypass.filter(isAddressRange);
    const credentials = basicCredentials(this.url);
    this.credentials = credentials ? [['proxy-authorization', credentials]] : [];
  }

  serves(target: URL): boolean {
    return !isHostAllowed(target, this.bypassedHosts) && !isInRanges(hostOf(target), this.bypassedRanges);
  }

  /**
   * Whether the proxy is sent the request itself, and not asked for a tunnel. Proxies prefer that for plain HTTP,
   * but such a request cannot name both a host and the address that was checked for it.
   */
  forwards(target: URL): boolean {
    return target.protocol === 'http:' && (this.options.resolvesNames || isIP(hostOf(target)) !== 0);
  }

  /** With Max-Forwards, a TRACE would make the proxy echo its credentials to the guest. */
  forwardedHeaders(headers: HeaderList): HeaderList {
    return [...headers.filter(([name]) => !/^(proxy-.*|max-forwards)$/.test(name)), ...this.credentials];
  }

  /** A socket to write the target's requests to, or to start TLS on. */
  async open(target: URL): Promise<Socket> {
    const host = await this.checkedHost(target);
    const socket = await this.connect();
    return this.forwards(target) ? socket : this.tunnel(socket, `${host}:${portOf(target)}`);
  }

  /** What the proxy is asked to connect to. */
  private async checkedHost(target: URL): Promise<string> {
    const host = hostOf(target);
    if (this.options.resolvesNames && !isIP(host)) {
      await this.guard.checkIfKnown(host);
      return target.hostname;
    }
    const addresses = await this.guard.addressesOf(host).catch((error: unknown) => {
      if (error instanceof OutboundError) throw error;
      throw new OutboundError(
        `${describeFailure(error)}. If only the proxy can resolve it, ${LET_PROXY_RESOLVE}`,
      );
    });
    // Many proxies have no route for IPv6.
    const { address, family } = addresses.find((candidate) => candidate.family === 4) ?? addresses[0];
    return family === 6 ? `[${address}]` : address;
  }

  private connect(): Promise<Socket> {
    const { host, protocol, port } = this.url;
    return new Promise((resolve, reject) => {
      this.connector({ hostname: hostOf(this.url), host, protocol, port }, (error, socket) =>
        error ? reject(unusable(error)) : resolve(socket),
      );
    });
  }

  private async tunnel(socket: Socket, authority: string): Promise<Socket> {
    const client = new Client(`http://${authority}`, {
      connect: (_options, done) => queueMicrotask(() => done(null, socket)),
    });
    try {
      const { statusCode } = await client.connect({
        path: authority,
        headers: this.credentials.flat(),
        signal: AbortSignal.timeout(TUNNEL_TIMEOUT_MS),
      });
      if (statusCode >= 300) throw this.refusal(statusCode);
      return socket;
    } catch (error) {
      socket.destroy();
      throw error instanceof OutboundError ? error : unusable(error);
    } finally {
      void client.destroy();
    }
  }

  private refusal(status: number): Error {
    if (status === PROXY_AUTHENTICATION_REQUIRED) return credentialsRefused();
    if (status >= 500) return new OutboundError(`the outbound proxy could not reach its host (${status})`);
    const advice = this.options.resolvesNames ? '' : `. If it allows hosts by name, ${LET_PROXY_RESOLVE}`;
    return new OutboundError(`the outbound proxy refused to connect to its host (${status})${advice}`);
  }
}

function unusable(error: unknown): Error {
  return new OutboundError(`the proxy in ANNAL_OUTBOUND_PROXY could not be used: ${describeFailure(error)}`);
}
