import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { PbfReader } from 'pbf';
import { counted } from '../../base/text/quantity.ts';
import type { EndpointReply } from '../../system/net/endpoint.ts';
import { interpretFailure, type Protocol } from '../push/protocol.ts';
import { exportRequest } from './request.ts';

const HEADERS = { 'Content-Type': 'application/x-protobuf', 'Content-Encoding': 'gzip' };
const RETRYABLE = [429, 502, 503, 504];
const [VARINT, BYTES] = [0, 2];

/** A Status and a partial success are alike: a number in field 1, and a message in field 2. */
interface StatusMessage {
  number: number;
  message: string;
}

/** OTLP over HTTP, in binary protobuf. */
export const otlp: Protocol = {
  encode: async (groups) => ({
    headers: HEADERS,
    body: await promisify(gzip)(exportRequest(groups)),
    address: (url) => {
      if (url.pathname === '/') url.pathname = '/v1/metrics';
    },
  }),
  interpret: (reply) => {
    const { status, body, quote } = reply;
    if (status < 200 || status >= 300) {
      const message = isProtobuf(reply) ? readStatus(body).message : body.toString();
      return interpretFailure(reply, quote(message), RETRYABLE.includes(status));
    }
    const { number, message } = readStatus(isProtobuf(reply) ? partialSuccess(body) : new Uint8Array());
    if (number <= 0) return { kind: 'accepted' };
    return {
      kind: 'accepted',
      leftOut: `${counted(number, 'data point')} rejected: ${quote(message) || 'no reason given'}`,
    };
  },
};

function isProtobuf({ headers }: EndpointReply): boolean {
  return /protobuf/i.test(headers['content-type'] ?? '');
}

function partialSuccess(body: Uint8Array): Uint8Array {
  let found: Uint8Array = new Uint8Array();
  eachField(body, (field, reader) => {
    if (field === 1 && reader.type === BYTES) found = reader.readBytes();
  });
  return found;
}

function readStatus(bytes: Uint8Array): StatusMessage {
  const status = { number: 0, message: '' };
  eachField(bytes, (field, reader) => {
    if (field === 1 && reader.type === VARINT) status.number = reader.readVarint(true);
    if (field === 2 && reader.type === BYTES) status.message = Buffer.from(reader.readBytes()).toString();
  });
  return status;
}

function eachField(message: Uint8Array, read: (field: number, reader: PbfReader) => void): void {
  try {
    new PbfReader(message).readFields((field, _, reader) => read(field, reader), undefined);
  } catch {
    // The HTTP status decides the outcome, so keep whatever could be read of a damaged body.
  }
}
