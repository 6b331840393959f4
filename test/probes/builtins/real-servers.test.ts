// Servers as they are found in the field. Where curl or openssl can judge the same server, it does.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { connect, createServer as createPlainServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { promisify } from 'node:util';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { SMTPServer } from 'smtp-server';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { withMailServer } from '../../../src/alerting/smtp.ts';
import { CortexAddress } from '../../../src/outputs/cortex/connection.ts';
import { callEndpoint } from '../../../src/system/net/endpoint.ts';
import { lookups } from '../../../src/system/net/lookup.ts';
import { scratch } from '../../support/scratch.ts';
import { values } from './fixture-host.ts';
import { attempt, certificate, isDown, listen } from './servers.ts';

const UP = { kind: 'read' };
const { signal } = new AbortController();
const curl = async (...words: string[]) =>
  (await promisify(execFile)('curl', ['--silent', '--fail', '--noproxy', '*', ...words])).stdout;
const serve = async (handler) => `http://127.0.0.1:${await listen(createServer(handler))}`;
const expiry = async (server, more = {}) =>
  attempt('TLS_EXPIRY', { host: 'localhost', port: await listen(server), ...more });

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

test("every client trusts an authority from the moment that it is in the host's store", async () => {
  const company = certificate('company.test');
  const own = certificate('localhost', { issuer: company });
  const url = `https://localhost:${await listen(createSecureServer(own, (_, reply) => reply.end('hi')))}`;
  const bundle = `${scratch({ bundle: '' })}/bundle`;
  vi.stubEnv('SSL_CERT_FILE', bundle);
  expect(await attempt('HTTP', { url })).toMatchObject(isDown('unknown authority'));

  writeFileSync(bundle, `-----BEGIN CERTIFICATE-----\ndamaged\n-----END CERTIFICATE-----\n${company.cert}`);
  expect(await attempt('HTTP', { url })).toMatchObject(UP);
  expect(await callEndpoint({ url }, {})).toMatchObject({ status: 200 });
  expect(await (await CortexAddress.read({ url }, signal)).certificate()).toBe('');
  for (const tls of ['starttls', 'implicit']) {
    const relay = new SMTPServer({ key: own.key, cert: own.cert, secure: tls === 'implicit', authOptional: true });
    const port = await listen(relay.on('error', () => {}).server);
    expect(await withMailServer({ host: 'localhost', port, tls }, signal, (mail) => mail.verify())).toBe(true);
  }
  expect(await attempt('HTTP', { url: url.replace('localhost', '127.0.0.1') })).toMatchObject(isDown('another name'));
  expect(await attempt('HTTP', { url, ca_file: certificate('other.test').file })).toMatchObject(isDown('authority'));
});

test('an authority in a hashed folder is trusted, and the Host header names the certificate', async () => {
  const own = certificate('shop.test');
  const port = await listen(createSecureServer(own, (request, reply) => reply.end(request.socket.servername)));
  const folder = scratch({ 'shop.pem': own.cert });
  execFileSync('openssl', ['rehash', folder]);
  vi.stubEnv('SSL_CERT_DIR', folder);
  const settings = { url: `https://127.0.0.1:${port}`, headers: { Host: 'shop.test' }, contains: 'shop.test' };
  expect(await attempt('HTTP', settings)).toMatchObject(UP);
});

test('a slow first address is still waited for when the second refuses', async () => {
  // While the server is stopped its backlog is full, so the kernel drops a SYN, which is sent again after a second.
  const script = `const server = require('http').createServer((_, reply) => reply.end());
    server.listen({ host: '127.0.0.1', port: 0, backlog: 1 }, () => {
      console.log(String(server.address().port));
      require('fs').readSync(0, Buffer.alloc(1));
    })`;
  const child = spawn(process.execPath, ['-e', script]);
  onTestFinished(() => void child.kill());
  const port = Number((await once(child.stdout, 'data')).toString());
  const waiting = [1, 2].map(() => connect(port, '127.0.0.1').on('error', () => {}));
  await Promise.all(waiting.map((socket) => once(socket, 'connect')));
  vi.spyOn(lookups, 'addresses').mockResolvedValue(
    ['127.0.0.1', '127.0.0.2'].map((address) => ({ address, family: 4 })),
  );
  const both = [attempt('HTTP', { url: `http://two.test:${port}` }), attempt('TCP', { host: 'two.test', port })];
  setTimeout(() => child.stdin.write('x'), 700);
  expect(await Promise.all(both)).toMatchObject([UP, UP]);
});

test.each([
  ['bare LF line ends', 'HTTP/1.1 200 OK\nContent-Length: 2\n\nhi'],
  ['bare LF before chunks', 'HTTP/1.1 200 OK\nTransfer-Encoding: chunked\n\n2\r\nhi\r\n0\r\n\r\n'],
  ['a header of 90 kB', `HTTP/1.1 200 OK\r\nPolicy: ${'a'.repeat(90_000)}\r\n\r\nhi`],
  ['a folded header', 'HTTP/1.1 200 OK\r\nA: b\r\n c\r\nContent-Length: 2\r\n\r\nhi'],
  ['a control character in a header', 'HTTP/1.1 200 OK\r\nA: b\x01\r\nContent-Length: 2\r\n\r\nhi'],
  [
    'a length beside chunks',
    'HTTP/1.1 200 OK\r\nContent-Length: 2\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\n\r\n',
  ],
  ['bytes after its end', 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nhi there'],
  ['no reason phrase', 'HTTP/1.0 200\n\nhi'],
])('a reply with %s is read', async (_, bytes) => {
  const url = `http://127.0.0.1:${await listen(createPlainServer((socket) => socket.once('data', () => socket.end(bytes))))}`;
  expect(await curl(url)).toBe('hi');
  expect(await attempt('HTTP', { url, matches: '^hi$' })).toMatchObject(UP);
});

const PAGE = Buffer.from('café ready');
test.each([
  ['gzip', gzipSync(PAGE), UP],
  ['deflate', deflateSync(PAGE), UP],
  ['deflate', deflateRawSync(PAGE), UP],
  ['br', brotliCompressSync(PAGE), UP],
  ['GZIP, br', brotliCompressSync(gzipSync(PAGE)), UP],
  ['identity', Buffer.from('\ufeffcafé ready', 'utf16le'), UP],
  ['identity', Buffer.from('<meta charset="iso-8859-15">café ready', 'latin1'), UP],
  ['gzip', gzipSync('down'), isDown('lacks')],
  ['gzip', gzipSync(PAGE).subarray(0, -9), isDown('not valid gzip')],
  ['gzip', gzipSync(Buffer.alloc(9 << 20)), isDown('past max_size')],
])('a body in %s is searched as a browser shows it (%#)', async (encoding, body, verdict) => {
  const url = await serve((_, reply) => reply.setHeader('Content-Encoding', encoding).end(body));
  expect(await attempt('HTTP', { url, contains: 'café ready' })).toMatchObject(verdict);
});

test('a redirect gets back the cookies that curl sends', async () => {
  const cookies = ['a=1', 'b=2; Path=/app', 'c=3; Path=/ap', 'd=4; Max-Age=0', 'e=5; Domain=other.test', 'f=6; Path=/'];
  const url = await serve(({ headers: { cookie } }, reply) =>
    cookie
      ? reply.end(cookie.split('; ').sort().join())
      : reply.writeHead(302, { 'Set-Cookie': cookies, Location: '/app/home' }).end(),
  );
  expect(await curl('--location', '--cookie', '', url)).toBe('a=1,b=2,f=6');
  for (const _ of [1, 2]) {
    const found = await attempt('HTTP', { url, matches: '^a=1,b=2,f=6$' });
    expect([found.kind, values(found).redirects]).toEqual(['read', 1]);
  }
});

test('a cookie does not follow a redirect to another host', async () => {
  const other = (await serve((request, reply) => reply.end(`got ${request.headers.cookie}`))).replace(
    '127.0.0.1',
    'localhost',
  );
  const url = await serve((_, reply) => reply.writeHead(302, { 'Set-Cookie': 'a=1', Location: other }).end());
  expect(await attempt('HTTP', { url, contains: 'got undefined' })).toMatchObject(UP);
});

test('an expired cross-certificate counts only for clients that need it', async () => {
  const [old, root] = [certificate('old.test', { to: 900 }), certificate('root.test', { to: 900 })];
  const cross = certificate('root.test', { to: -5, issuer: old, keyOf: root });
  const middle = certificate('middle.test', { to: 400, issuer: root });
  const { cert, key } = certificate('localhost', { to: 200, issuer: middle });
  const chain = cert + middle.cert + cross.cert;
  const server = (sent = chain) => createSecureServer({ cert: sent, key }, (_, reply) => reply.end('hi'));
  const days = async (found) => Math.round(values(await found).days_left);

  const url = `https://localhost:${await listen(server())}`;
  expect(await curl('--cacert', root.file, url)).toBe('hi');
  await expect(curl('--cacert', old.file, url)).rejects.toMatchObject({ code: 60 });
  expect(await days(expiry(server(), { ca_file: root.file }))).toBe(200);
  expect(await days(expiry(server(), { ca_file: old.file }))).toBe(-5);
  expect(await days(expiry(server()))).toBe(-5);
  expect(await days(expiry(server(chain + root.cert)))).toBe(200);
  vi.stubEnv('SSL_CERT_FILE', root.file);
  expect(await days(expiry(server()))).toBe(200);
  expect(await days(attempt('TLS_EXPIRY', { file: `${scratch({ chain })}/chain` }))).toBe(200);
  const expired = certificate('middle.test', { to: -9, issuer: root, keyOf: middle });
  expect(await days(expiry(server(cert + expired.cert)))).toBe(-9);
  expect(await days(expiry(server(cert + expired.cert + middle.cert)))).toBe(200);
});

const ONLY_TLS_1 = { minVersion: 'TLSv1', maxVersion: 'TLSv1', ciphers: 'DEFAULT:@SECLEVEL=0' };
test.each([
  ONLY_TLS_1,
  { requestCert: true },
  { requestCert: true, maxVersion: 'TLSv1.2' },
  { ...ONLY_TLS_1, requestCert: true },
])('a server with %j gives its date', async (settings) => {
  const found = await expiry(createTlsServer({ ...certificate('shop.test'), ...settings }));
  expect(values(found).days_left).toBeCloseTo(90, 1);
});

test.each([
  [ONLY_TLS_1, 'no TLS version from 1.2 on'],
  [{ requestCert: true, maxVersion: 'TLSv1.2' }, 'client certificate'],
])('HTTP says why it cannot speak to a server with %j', async (settings, words) => {
  const port = await listen(createSecureServer({ ...certificate('localhost'), ...settings }));
  expect(await attempt('HTTP', { url: `https://localhost:${port}`, insecure: true })).toMatchObject(isDown(words));
});

test.each([
  ['HTTP/1.1 204 No Content\n\n', UP, 0],
  ['HTTP/1.1 200 OK\nContent-Length: 0\n\n', UP, 0],
  ['HTTP/1.1 200 OK\nContent-Length: 3\n\n\nhi', UP, 3],
  ['HTTP/1.0 200 OK\n\n', UP, 0],
  ['HTTP/1.0 200 OK\n\nhi\n\n', UP, 4],
  ['HTTP/1.1 200 OK\nTransfer-Encoding: chunked\n\n2\nhi\n0\n\n', UP, 2],
  ['HTTP/1.1 200 OK\nContent-Length: 1\n\n', isDown('before the reply was complete')],
  ['HTTP/1.1 200 OK\nContent-Length: 4\n\nh\n\n', isDown('before the reply was complete')],
  ['HTTP/1.1 200 OK\nTransfer-Encoding: chunked\n\n5\n\n0\n\n', isDown('before the reply was complete')],
  ['HTTP/1.1 200 OK\nTransfer-Encoding: chunked\n\n2\nhi\n\n', { kind: 'down' }],
])('the reply %j, which ends in bare LF, is judged as by curl', async (bytes, verdict, size) => {
  const server = createPlainServer((socket) => socket.once('data', () => socket.end(bytes)));
  const url = `http://127.0.0.1:${await listen(server)}`;
  const found = await attempt('HTTP', { url });
  expect(found).toMatchObject(verdict);
  expect(size === undefined ? undefined : values(found).size_bytes).toBe(size);
  expect(
    await curl(url).then(
      ({ length }) => length,
      () => undefined,
    ),
  ).toBe(size);
});
