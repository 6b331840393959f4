// What servers answer.
import { once } from 'node:events';
import { Agent, createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Duplex } from 'node:stream';
import { deflateSync, gzipSync } from 'node:zlib';
import { UserError } from '../../../src/base/errors.ts';
import { EngineClient } from '../../../src/cortex/engine/client.ts';
import { otlp } from '../../../src/outputs/otlp/otlp.ts';
import { bodyText, decompressedBody } from '../../../src/system/net/content.ts';
import { isAnswer } from '../../../src/system/net/dns.ts';
import { HttpError } from '../../../src/system/net/http.ts';
import { parseRetryAfter } from '../../../src/system/net/http-exchange.ts';
import { followRedirects } from '../../../src/system/net/redirects.ts';
import { ofText, type Targets } from '../target.ts';

/** Answers from memory, so that a redirect opens no connection, wherever it points. */
function answering(bytes: Buffer) {
  const createConnection = () =>
    new Duplex({
      read() {},
      write(_chunk, _encoding, done) {
        if (this.readableLength === 0 && !this.readableDidRead) for (const chunk of [bytes, null]) this.push(chunk);
        done();
      },
    });
  return Object.assign(new Agent(), { createConnection });
}

async function askEngine(bytes: Buffer) {
  const server = createServer((request, reply) => request.resume().on('end', () => reply.end(bytes)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  try {
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    const client = new EngineClient({ url, timeoutMs: 60_000 });
    const ask = bytes.includes('"data":[') ? client.names : client.samples;
    return (await ask.call(client, { host: 'web1', probe: 'A' }, { since: 0, until: 9000 })).length > 0;
  } finally {
    server.close();
  }
}

export const REPLIES: Targets = {
  http: {
    seeds: [
      'HTTP/1.1 200 OK\r\nContent-Type: text/html; charset="latin1"\r\nRetry-After: 5\r\nContent-Length: 2\r\n\r\nhi',
      'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 503 No\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\n\r\n',
      'HTTP/1.1 307 Again\nSet-Cookie: a=1; Path=/; Domain=.a.invalid; Max-Age=9; Expires=1 Jan 2099\nLocation: /b\n\nhi',
      'HTTP/1.0 302 Found\r\nLocation: http://u:p@b.invalid:81/a%20b?c#d\r\n\r\nhi',
    ],
    refusals: [HttpError],
    parse: async (bytes) => {
      const { signal } = new AbortController();
      const request = { url: 'http://a.invalid/', method: 'GET', signal, agent: answering(bytes) };
      const { reply } = await followRedirects(request, 2, () => false);
      parseRetryAfter(reply.headers['retry-after'], 0);
      return bodyText(reply) === 'hi';
    },
  },
  'http-body': {
    seeds: [gzipSync('hi', { level: 0 }), deflateSync('hi'), Buffer.from('<meta charset="latin1">hi \xe9', 'latin1')],
    parse: async (body) => {
      const encodings = ['gzip', 'deflate', 'br', ''].map((name) => ({ 'content-encoding': name }));
      const bodies = await Promise.all(encodings.map((headers) => decompressedBody({ headers, body }, 1 << 23)));
      return bodies.some((bytes) => typeof bytes !== 'string' && bodyText({ headers: {}, body: bytes }).includes('hi'));
    },
  },
  'prometheus-reply': {
    seeds: [
      '{"status":"success","data":{"result":[{"metric":{"__name__":"a","b":"c"},"values":[[1,"2"],[2.5,"NaN"]]}]}}',
      '{"status":"success","error":"none","data":[{"__name__":"a"}]}',
    ],
    parse: askEngine,
    refusals: [UserError],
  },
  'otlp-reply': {
    seeds: ['\n\x06\x08\x02\x12\x02no'],
    parse: (body) => {
      const reply = { headers: { 'content-type': 'application/x-protobuf' }, body, quote: String };
      return [400, 200].some((status) => 'leftOut' in otlp.interpret({ ...reply, status }));
    },
  },
  'dns-answer': ofText(['10 Mail.example.', '2001:db8:0::1'], (text) =>
    ['mail.example', '2001:db8::1'].some((expected) => isAnswer('MX', text, expected)),
  ),
};
