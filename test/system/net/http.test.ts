import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { Agent, createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { Worker } from 'node:worker_threads';
import { expect, onTestFinished, test } from 'vitest';
import { connectWith, dial } from '../../../src/system/net/dial.ts';
import { httpRequest } from '../../../src/system/net/http.ts';
import { startReceiver } from '../../support/receiver.ts';

const signal = new AbortController().signal;

test('a request carries its method, headers, body and the credentials in its URL', async () => {
  const { url, requests } = await startReceiver((reply) => reply.writeHead(418, { 'x-pot': 'tea' }).end('short'));
  const reply = await httpRequest({
    url: `${url.replace('//', '//ann:p%40ss%@')}/a?b=c`,
    method: 'PUT',
    headers: { 'user-agent': 'mine' },
    body: 'café',
    signal,
  });
  expect(reply).toMatchObject({ status: 418, headers: { 'x-pot': 'tea' }, truncated: false });
  expect(reply.body.toString()).toBe('short');
  expect(reply.timing.connectMs).toBeLessThanOrEqual(reply.timing.firstByteMs);
  const headers = { 'user-agent': 'mine', authorization: `Basic ${btoa('ann:p@ss%')}` };
  expect(requests).toMatchObject([{ method: 'PUT', path: '/a?b=c', body: 'café', headers }]);
});

test('an endless reply is cut at the limit, and one of exactly the limit is whole', async () => {
  const { url } = await startReceiver((reply, { path }) => {
    const pour = () => reply.write('x'.repeat(70_000));
    return path === '/exact' ? reply.end('12345') : reply.on('drain', pour) && pour();
  });
  const endless = await httpRequest({ url, signal, maxBytes: 300_000 });
  expect([endless.truncated, endless.body.toString()]).toEqual([true, 'x'.repeat(300_000)]);
  expect(await httpRequest({ url: `${url}/exact`, signal, maxBytes: 5 })).toMatchObject({ truncated: false });
});

test.each(['/silent', '/stalled'])('a %s reply ends at the deadline', async (path) => {
  const { url } = await startReceiver((reply) => path === '/stalled' && reply.write('half'));
  const request = httpRequest({ url: url + path, signal: AbortSignal.timeout(200) });
  await expect(request).rejects.toMatchObject({ kind: 'aborted', message: expect.stringContaining('in time') });
});

test.each([
  ['HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf', 'closed before the reply was complete'],
  ['SSH-2.0-OpenSSH\r\n', 'is not HTTP'],
  ['HTTP/1.1 101 Go\r\nConnection: upgrade\r\nUpgrade: other\r\n\r\n', 'another protocol'],
])('the broken reply %j is an error', async (bytes, words) => {
  const { url } = await startReceiver((reply) => reply.socket?.end(bytes));
  await expect(httpRequest({ url, signal })).rejects.toThrow(words);
});

test('an error holds no path, query, password or header value', async () => {
  const { url, down } = await startReceiver();
  await down();
  const failure = (request: object) => httpRequest({ url, signal, ...request }).catch((error) => error.message);
  expect(await failure({ url: `${url.replace('//', '//a:secret@')}/secret?secret` })).toBe(
    `${new URL(url).host}: connection refused`,
  );
  expect(await failure({ url: 'secret' })).toBe('the address is not an http:// or https:// URL');
  expect(await failure({ headers: { Key: 'secret\r\nX: y' } })).toMatch(/^the header Key has a line break[a-z ]+$/);
});

/** A key and its self-signed certificate, for 127.0.0.1. */
function newCertificate() {
  const options = '-x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout - -subj /CN=test';
  const args = ['req', ...options.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'];
  return execFileSync('openssl', args, { encoding: 'utf8', stdio: 'pipe' });
}

test('a certificate is trusted only with its authority', async () => {
  const pem = newCertificate();
  const server = createServer({ key: pem, cert: pem }, (_, reply) => reply.end()).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const url = `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
  await expect(httpRequest({ url, signal })).rejects.toThrow('the certificate is self-signed');
  expect((await httpRequest({ url, signal, ca: pem })).timing.tlsMs).toBeGreaterThan(0);
  expect((await httpRequest({ url, signal, insecure: true })).status).toBe(200);
});

test('a server whose handshake arrives before the request has its connection is answered', async () => {
  const pem = newCertificate();
  const serve = `const { parentPort, workerData: pem } = require('node:worker_threads');
    const server = require('node:https').createServer({ key: pem, cert: pem }, (_, reply) => reply.end());
    server.listen(0, '127.0.0.1', () => parentPort.postMessage(server.address().port));`;
  const server = new Worker(serve, { eval: true, workerData: pem });
  onTestFinished(async () => void (await server.terminate()));
  const url = `https://127.0.0.1:${(await once(server, 'message'))[0]}`;
  const createConnection = connectWith(async () => {
    const socket = await dial(new URL(url), { ca: pem }, signal);
    // As on a busy host, this thread stands still while the server answers.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
    return socket;
  });
  const agent = Object.assign(new Agent(), { createConnection });
  expect((await httpRequest({ url, signal, agent })).status).toBe(200);
});
