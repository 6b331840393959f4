import { errorCode, errorMessage } from '../../base/errors.ts';

const OLD_TLS = 'the server has no TLS version from 1.2 on';
const REFUSED_HANDSHAKE = 'the server refused the TLS handshake; it may want a client certificate, or another cipher';

const MESSAGES = new Map([
  ['ECONNREFUSED', 'connection refused'],
  ['ECONNRESET', 'the connection was closed before the reply was complete'],
  ['EPIPE', 'the connection was closed before the request was sent'],
  ['ETIMEDOUT', 'the connection timed out'],
  ['EHOSTUNREACH', 'no route to the host'],
  ['ENETUNREACH', 'the network is unreachable'],
  ['ENOTFOUND', 'no such host'],
  ['EAI_AGAIN', 'the name server does not answer'],
  ['EACCES', 'not permitted to connect'],
  ['EPERM', 'not permitted to connect'],
  ['EPROTO', 'the TLS handshake failed; does the port speak TLS?'],
  ['ERR_SSL_WRONG_VERSION_NUMBER', 'the port does not speak TLS'],
  ['ERR_SSL_PACKET_LENGTH_TOO_LONG', 'the port does not speak TLS'],
  ['ERR_SSL_UNSUPPORTED_PROTOCOL', OLD_TLS],
  ['ERR_SSL_TLSV1_ALERT_PROTOCOL_VERSION', OLD_TLS],
  ['ERR_SSL_TLSV13_ALERT_CERTIFICATE_REQUIRED', 'the server wants a client certificate'],
  ['ERR_SSL_SSLV3_ALERT_HANDSHAKE_FAILURE', REFUSED_HANDSHAKE],
  ['ERR_SSL_SSL/TLS_ALERT_HANDSHAKE_FAILURE', REFUSED_HANDSHAKE],
  ['CERT_HAS_EXPIRED', 'the certificate has expired'],
  ['CERT_NOT_YET_VALID', 'the certificate is not valid yet'],
  ['DEPTH_ZERO_SELF_SIGNED_CERT', 'the certificate is self-signed'],
  ['SELF_SIGNED_CERT_IN_CHAIN', 'the certificate is from an unknown authority'],
  ['UNABLE_TO_GET_ISSUER_CERT_LOCALLY', 'the certificate is from an unknown authority'],
  ['UNABLE_TO_VERIFY_LEAF_SIGNATURE', 'the certificate is from an unknown authority, or its chain is incomplete'],
  ['ERR_TLS_CERT_ALTNAME_INVALID', 'the certificate is for another name'],
  ['HPE_UNEXPECTED_CONTENT_LENGTH', 'the reply has more than one Content-Length'],
  ['HPE_INVALID_HEADER_TOKEN', 'the reply has a malformed header'],
  ['HPE_HEADER_OVERFLOW', 'the headers of the reply are larger than 300 KiB'],
]);

/** Why a connection failed, from the error's code alone: Node's own messages may quote the request. */
export function describeNetworkError(error: unknown): string {
  const code = tlsCode(error) ?? errorCode(error) ?? 'no reason given';
  const known = MESSAGES.get(code);
  if (known !== undefined) return known;
  if (code.startsWith('HPE_')) return 'the reply is not HTTP';
  if (!code.startsWith('ERR_SSL_')) return `the connection failed (${code})`;
  return `the TLS handshake failed: ${code.slice('ERR_SSL_'.length).replaceAll('_', ' ').toLowerCase()}`;
}

/** While a request is being written, Node reports any TLS error as EPROTO, with OpenSSL's reason in the message. */
function tlsCode(error: unknown): string | undefined {
  if (errorCode(error) !== 'EPROTO') return undefined;
  const reason = /:SSL routines:\w*:([\w /]+):/.exec(errorMessage(error))?.[1];
  return reason && `ERR_SSL_${reason.replaceAll(' ', '_').toUpperCase()}`;
}
