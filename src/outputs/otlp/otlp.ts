import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { PbfReader } from 'pbf';
import { counted } from '../../base/text/quantity.ts';
import type { EndpointReply } from '../../system/net/endpoint.ts';
import { failureVerdict, type Protocol } from '../push/protocol.ts';
import { exportRequest } from './request.ts';

const HEADERS = { 'Content-Type': 'application/x-protobuf', 'Content-Encoding': 'gzip' };
const RETRYABLE = [429, 502, 503, 504];
const [VARINT, BYTES] = [0, 2];

/** A Status and a partial success are alike: a number in field 1, and words in field 2. */
interface Remark {
  number: number;
  words: string;
}

/** OTLP over HTTP, in binary protobuf. */
export const otlp: Protocol = {
  encode: async (parcels) => ({
    headers: HEADERS,
    body: await promisify(gzip)(exportRequest(parcels)),
    address: (url) => {
      if (url.pathname === '/') url.pathname = '/v1/metrics';
    },
  }),
  judge: (reply) => {
    const { status, body, quote } = reply;
    if (status < 200 || status >= 300) {
      const words = isProtobuf(reply) ? readRemark(body).words : body.toString();
      return failureVerdict(reply, quote(words), RETRYABLE.includes(status));
    }
    const { number, words } = readRemark(isProtobuf(reply) ? partialSuccess(body) : new Uint8Array());
    if (number <= 0) return { kind: 'taken' };
    return {
      kind: 'taken',
      leftOut: `${counted(number, 'data point')} rejected: ${quote(words) || 'no reason given'}`,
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

function readRemark(message: Uint8Array): Remark {
  const remark = { number: 0, words: '' };
  eachField(message, (field, reader) => {
    if (field === 1 && reader.type === VARINT) remark.number = reader.readVarint(true);
    if (field === 2 && reader.type === BYTES) remark.words = Buffer.from(reader.readBytes()).toString();
  });
  return remark;
}

function eachField(message: Uint8Array, read: (field: number, reader: PbfReader) => void): void {
  try {
    new PbfReader(message).readFields((field, _, reader) => read(field, reader), undefined);
  } catch {
    // The status has said what matters. Of a damaged body, what could be read stands.
  }
}
