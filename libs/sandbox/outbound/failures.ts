import { MAX_REPLY_HEADER_BYTES } from './exchange';

/** A failure that is already in the words that the function's author should read. */
export class OutboundError extends Error {}

const UNTRUSTED = 'If it comes from your own authority, the operator can add that to NODE_EXTRA_CA_CERTS';

/** By the error's code. The first match wins. */
const CAUSES: [RegExp, string][] = [
  [/^(ENOTFOUND|ENODATA)$/, 'the host name was not found in DNS'],
  [/^(EAI_|ESERVFAIL)/, 'the DNS lookup of the host name failed'],
  [/^ECONNREFUSED$/, 'the connection was refused'],
  [/^(ETIMEDOUT|UND_ERR_CONNECT_TIMEOUT)$/, 'the connection timed out'],
  [/^(EHOSTUNREACH|ENETUNREACH|EADDRNOTAVAIL)$/, 'there is no route to the host'],
  [/^(ECONNRESET|EPIPE|UND_ERR_SOCKET)$/, 'the server closed the connection before its reply was complete'],
  [/^UND_ERR_(HEADERS|BODY)_TIMEOUT$/, 'the server did not answer in time'],
  [
    /^UND_ERR_HEADERS_OVERFLOW$/,
    `the response's headers are over the limit of ${MAX_REPLY_HEADER_BYTES} bytes`,
  ],
  [/^UND_ERR_RES_CONTENT_LENGTH_MISMATCH$/, 'the response is shorter than its Content-Length'],
  [/^CERT_HAS_EXPIRED$/, "the server's TLS certificate has expired"],
  [/^CERT_NOT_YET_VALID$/, "the server's TLS certificate is not valid yet"],
  [/^ERR_TLS_CERT_ALTNAME_INVALID$/, "the server's TLS certificate is for another host name"],
  [/^DEPTH_ZERO_SELF_SIGNED_CERT$/, `the server's TLS certificate is self-signed. ${UNTRUSTED}`],
  [
    /^(SELF_SIGNED_CERT_IN_CHAIN|UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)|CERT_UNTRUSTED)/,
    `the server's TLS certificate has an unknown issuer, or lacks an intermediate certificate. ${UNTRUSTED}`,
  ],
  [
    /^ERR_SSL_(WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG)$/,
    'the server does not speak TLS on that port. Check the port, or use http://',
  ],
  [/^ERR_SSL_.*(PROTOCOL_VERSION|UNSUPPORTED_PROTOCOL)$/, 'the server offers no TLS version from 1.2 up'],
  [
    /^ERR_SSL_.*CERTIFICATE_REQUIRED$/,
    'the server requires a TLS client certificate, and functions have none',
  ],
  [/^ERR_SSL_.*UNRECOGNIZED_NAME$/, 'the server has no TLS certificate for that host name'],
  [
    /^ERR_SSL_.*HANDSHAKE_FAILURE$/,
    'the server refused the TLS handshake. It may share no cipher with Annal, or require a client certificate',
  ],
  [/^(ERR_SSL_|ERR_TLS_|EPROTO$)/, 'the TLS handshake failed'],
  [/CERT|^INVALID_(CA|PURPOSE)$/, "the server's TLS certificate was rejected"],
];

/** Why a request failed, in plain words that name no host or address. */
export function describeFailure(error: unknown): string {
  const { name, message, code, syscall } = error as NodeJS.ErrnoException;
  if (error instanceof OutboundError) return message;
  if (name === 'HTTPParserError') return 'the response is not valid HTTP/1.1';
  if (typeof code !== 'string') return message;
  const cause = message.includes('before secure TLS connection')
    ? 'the server closed the connection during the TLS handshake'
    : CAUSES.find(([codes]) => codes.test(code))?.[1];
  // The code is what people search for. Those of the HTTP library say nothing more.
  if (cause) return code.startsWith('UND_') ? cause : cause.replace(/(?=\. )|$/, ` (${code})`);
  return syscall || !message ? `the connection failed with ${code}` : message;
}
