import { MongoServerSelectionError } from 'mongodb';
import { codeOf, type Diagnosis, messageOf } from '#base/errors';
import type { TlsProbe } from './tls-probe';

const UNAUTHORIZED = 13;
const AUTHENTICATION_FAILED = 18;
const OUT_OF_DISK_SPACE = 14031;
const NEEDS_REPLICA_SET = 40573;

/** The driver wraps the error of a socket several times, and keeps one for each server that it tried. */
function describe(error: unknown, depth = 0): string {
  if (!error || depth > 5) return '';
  const servers = error instanceof MongoServerSelectionError ? (error.reason?.servers.values() ?? []) : [];
  const inner = [(error as Error).cause, ...[...servers].map((server) => server.error)];
  const parts = inner.map((each) => describe(each, depth + 1));
  return [String(codeOf(error)), messageOf(error), ...parts].join(' ');
}

/** What only an operator can put right. */
function refusal(code: unknown, text: string, setting: string): string | undefined {
  if (code === AUTHENTICATION_FAILED || /bad auth/.test(text))
    return `refused the user or password. Correct them in ${setting}, with authSource set to the database that holds the user`;
  if (code === UNAUTHORIZED && /requires authentication/.test(text))
    return `refused a connection with no valid user. Put a user and password in ${setting}`;
  if (code === UNAUTHORIZED || /user is not allowed to do action/.test(text)) {
    const role = setting === 'ANNAL_SOURCE_MONGO_URL' ? 'read' : 'readWrite';
    return `forbids this to the user in ${setting}. Grant that user the ${role} role on the database in the URL`;
  }
  if (/ERR_TLS_CERT_ALTNAME_INVALID|does not match certificate/.test(text))
    return `has a TLS certificate for another host name. Use a name from its certificate in ${setting}`;
  if (/CERT_HAS_EXPIRED|CERT_NOT_YET_VALID/.test(text))
    return "has a TLS certificate that has expired or is not valid yet. Renew it, or correct this machine's clock";
  if (/SELF_SIGNED_CERT|UNABLE_TO_(VERIFY_LEAF|GET_ISSUER)|CERT_SIGNATURE_FAILURE/.test(text))
    return `has a TLS certificate that is not trusted here. Add tlsCAFile, with the path of its CA's certificate, to ${setting}`;
  if (/bad decrypt|bad password read|ERR_OSSL_(PEM|UNSUPPORTED|CRYPTO)/.test(text))
    return `cannot be given the TLS client certificate. Correct tlsCertificateKeyFile and tlsCertificateKeyFilePassword in ${setting}`;
  if (/alert (certificate required|bad certificate|unknown ca)/.test(text))
    return `wants a TLS client certificate that it trusts. Set tlsCertificateKeyFile in ${setting}`;
  if (/(ENOENT|EACCES|EISDIR): .*(open|read)/.test(text))
    return `needs a TLS file that cannot be read. Correct tlsCAFile or tlsCertificateKeyFile in ${setting}`;
  return undefined;
}

/** What may pass while Annal waits. */
function outage(code: unknown, text: string, setting: string): string | undefined {
  if (code === OUT_OF_DISK_SPACE || /No space left on device/.test(text))
    return "cannot store more: the disk is full. Make room on MongoDB's disk";
  if (code === NEEDS_REPLICA_SET)
    return `has no change streams, since it is not a replica set. Start the server of ${setting} with --replSet, and run rs.initiate()`;
  if (/waiting for replication timed out/.test(text))
    return 'cannot confirm writes: a majority of its members is down or behind. Bring them back';
  if (/ENOTFOUND|EAI_AGAIN/.test(text))
    return `is not answering: a host name was not found. Correct it in ${setting}, or add directConnection=true if the names of the replica set's members are not known here`;
  if (/ECONNREFUSED/.test(text))
    return `is not answering: the connection was refused. Start it, or correct the host and port in ${setting}`;
  if (/E(HOST|NET)UNREACH|ETIMEDOUT|Server selection timed out|'(secureC|c)onnect' timed out/.test(text))
    return `is not answering: no primary can be reached. Check the servers, the network, and the hosts and replicaSet in ${setting}`;
  return undefined;
}

/** Says why MongoDB cannot be used, where that can be known. `setting` holds its URL. */
export async function diagnose(
  error: unknown,
  setting: string,
  tls: TlsProbe,
): Promise<Diagnosis | undefined> {
  const text = describe(error);
  const refused = refusal(codeOf(error), text, setting);
  if (refused) return { problem: refused, needsOperator: true };
  const problem = outage(codeOf(error), text, setting);
  if (problem) return { problem, needsOperator: false };
  if (!(error instanceof MongoServerSelectionError)) return undefined;

  if (await tls.isMismatched()) {
    const mismatch = tls.isOn
      ? `does not use TLS. Set tls=false in ${setting}`
      : `accepts only TLS. Add tls=true to ${setting}`;
    return { problem: mismatch, needsOperator: true };
  }
  return {
    problem: `is not answering: it closes each connection. Check the port in ${setting}, and tlsCertificateKeyFile if the server wants a client certificate`,
    needsOperator: false,
  };
}
