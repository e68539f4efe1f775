import { isIP } from 'node:net';
import { connect } from 'node:tls';
import { AccessDeniedError, type EndPoint } from '@eventstore/db-client';
import { status } from '@grpc/grpc-js';
import { codeOf, type Diagnosis, messageOf } from '#base/errors';
import { type ServerSettings, URL_SETTING } from './connection-string';

/** What a call needs the right to. */
export type Access = '$all' | 'streams';

const PROBE_LIMIT_MS = 500;

const MISSING_RIGHT: Record<Access, string> = {
  $all: 'does not let this user read $all. Add the user to the $admins group',
  streams:
    "does not let this user read, write and delete Annal's streams. Allow that in its access rules, or add the " +
    'user to the $admins group',
};

/** gRPC passes on only the text of a connection's error. */
const TLS_FAULTS: [RegExp, string][] = [
  [
    /wrong version number|packet length too long/i,
    `does not use TLS. Add tls=false to ${URL_SETTING} for a server in insecure mode`,
  ],
  [
    /unable to verify the first certificate|self.signed certificate|unable to get (local )?issuer|certificate signature/i,
    `has a certificate from a CA that is not trusted. Add tlsCAFile=PATH to ${URL_SETTING}, with that CA's certificate`,
  ],
  [
    /does not match certificate's altnames/i,
    `has a certificate for another host name. Use a name from the certificate in ${URL_SETTING}`,
  ],
  [
    /certificate has expired|certificate is not yet valid/i,
    "has a certificate that has expired or is not yet valid. Renew it, or correct this machine's clock",
  ],
];

const UNREACHABLE: [RegExp, string][] = [
  [
    /ECONNREFUSED/,
    `nothing listens at its address. Start it, or correct the host and port in ${URL_SETTING}`,
  ],
  [/Name resolution failed/, `its host name is not known. Correct the name in ${URL_SETTING}`],
  [/E(HOST|NET)UNREACH/, `there is no route to it. Check the network, and the host in ${URL_SETTING}`],
];

const forOperator = (problem: string): Diagnosis => ({ problem, needsOperator: true });

/** A secure server just hangs up on a client that has no TLS, so only a handshake can tell. Nothing else is sent. */
function speaksTls({ address, port }: EndPoint): Promise<boolean> {
  return new Promise((resolve) => {
    const servername = isIP(address) ? undefined : address;
    const socket = connect({ host: address, port, servername, ALPNProtocols: ['h2'] });
    const timer = setTimeout(() => socket.destroy(), PROBE_LIMIT_MS);
    socket.on('secureConnect', () => socket.destroy()).on('error', () => undefined);
    socket.on('close', () => {
      clearTimeout(timer);
      resolve(socket.authorized || !!socket.authorizationError);
    });
  });
}

function accessProblem(error: AccessDeniedError, access: Access, { hasUser }: ServerSettings): string {
  if (!hasUser)
    return `refused the user, since none was given. Put USER:PASSWORD@ before the host in ${URL_SETTING}`;
  if (error.code !== status.UNAUTHENTICATED) return MISSING_RIGHT[access];
  return `refused the user or password. Correct them in ${URL_SETTING}, with any punctuation percent-encoded`;
}

/** Says why the server cannot be used, where its error shows that. */
export class Diagnoser {
  /** Calls that fail together share one handshake. */
  private probe: Promise<boolean> | undefined;

  constructor(private readonly settings: ServerSettings) {}

  async diagnose(error: unknown, access: Access): Promise<Diagnosis | undefined> {
    if (error instanceof AccessDeniedError) return forOperator(accessProblem(error, access, this.settings));
    if (error instanceof AggregateError) return this.diagnoseAll(error.errors, access);
    if (codeOf(error) !== status.UNAVAILABLE) return undefined;
    const matches = ([pattern]: [RegExp, string]): boolean => pattern.test(messageOf(error));
    const [, tlsFault] = TLS_FAULTS.find(matches) ?? [];
    if (tlsFault) return forOperator(tlsFault);
    const [, reason] = UNREACHABLE.find(matches) ?? [];
    if (reason) return { problem: `is not answering: ${reason}`, needsOperator: false };
    if (this.settings.isSecure || !(await this.isServerSecure())) return undefined;
    return forOperator(`uses TLS. Remove tls=false from ${URL_SETTING}`);
  }

  /** Of a cluster's hosts. While one of them may yet come up, waiting can help. */
  private async diagnoseAll(errors: unknown[], access: Access): Promise<Diagnosis | undefined> {
    const found = await Promise.all(errors.map((error) => this.diagnose(error, access)));
    const telling = found.find((diagnosis) => diagnosis?.needsOperator);
    if (!telling) return found.every(Boolean) ? found[0] : undefined;
    return { ...telling, needsOperator: found.every((diagnosis) => diagnosis?.needsOperator) };
  }

  private isServerSecure(): Promise<boolean> {
    this.probe ??= Promise.all(this.settings.hosts.map(speaksTls))
      .then(
        (answers) => answers.includes(true),
        () => false,
      )
      .finally(() => {
        this.probe = undefined;
      });
    return this.probe;
  }
}
