import { errorCode } from '../../base/errors.ts';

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
  ['CERT_HAS_EXPIRED', 'the certificate has expired'],
  ['CERT_NOT_YET_VALID', 'the certificate is not valid yet'],
  ['DEPTH_ZERO_SELF_SIGNED_CERT', 'the certificate is self-signed'],
  ['SELF_SIGNED_CERT_IN_CHAIN', 'the certificate is from an unknown authority'],
  ['UNABLE_TO_GET_ISSUER_CERT_LOCALLY', 'the certificate is from an unknown authority'],
  ['UNABLE_TO_VERIFY_LEAF_SIGNATURE', 'the certificate is from an unknown authority, or its chain is incomplete'],
  ['ERR_TLS_CERT_ALTNAME_INVALID', 'the certificate is for another name'],
  ['HPE_HEADER_OVERFLOW', 'the headers of the reply are too large'],
]);

/** Why a connection failed, from the error's code alone: Node's own messages may quote the request. */
export function describeNetworkError(error: unknown): string {
  const code = errorCode(error) ?? 'no reason given';
  return MESSAGES.get(code) ?? (code.startsWith('HPE_') ? 'the reply is not HTTP' : `the connection failed (${code})`);
}
