import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { expect, test } from 'vitest';
import { site } from '../../support/cli.ts';
import { scratch } from '../../support/scratch.ts';
import { values } from './fixture-host.ts';
import { attempt, certificate, closedPort, isDown, listen } from './servers.ts';

const serve = async (handler) => `http://127.0.0.1:${await listen(createServer(handler))}`;
const get = (settings, signal?) => attempt('HTTP', settings, signal);

test('reports status, size and timings, and sends the method, headers and body', async () => {
  const url = await serve(async (request, reply) =>
    reply.end(`${request.method} ${request.headers['x-key']} ${(await request.toArray()).join('')}`),
  );
  const found = await get({ url, method: 'put', headers: { 'X-Key': 7 }, body: 'é', contains: 'PUT 7 é' });
  expect(found.kind).toBe('read');
  expect(values(found)).toMatchObject({ status_code: 200, size_bytes: 8, redirects: 0 });
  expect(values(found).total_seconds).toBeGreaterThan(values(found).connect_seconds);
});

test.each([
  [{}, isDown('status 503, expected 2xx')],
  [{ status: [200, '500-503'] }, { kind: 'read' }],
  [{ status: '5xx', contains: 'ready' }, isDown('lacks "ready"')],
  [{ status: 503, contains: 'café', matches: '^load \\d+$' }, { kind: 'read' }],
  [{ status: 503, matches: '^load 0' }, isDown('does not match')],
])('judges a Latin-1 reply with status 503 by %j', async (settings, verdict) => {
  const url = await serve((_, reply) =>
    reply.writeHead(503, { 'content-type': 'text/plain; charset=iso-8859-1' }).end('café\nload 12\n', 'latin1'),
  );
  expect(await get({ url, ...settings })).toMatchObject(verdict);
});

test('a pattern that would backtrack for years fails the probe alone', async () => {
  const url = await serve((_, reply) => reply.end(`${'a'.repeat(80)}!`));
  expect(await get({ url, matches: '^(a+)+$' })).toMatchObject({
    error: { message: expect.stringContaining('cut off') },
    kind: 'failed',
  });
  expect(await get({ url, matches: 'a!' })).toMatchObject({ kind: 'read' });
});

test('credentials follow a redirect within the origin, and never to another', async () => {
  const seen = [];
  const note = ({ headers }) => seen.push([headers.authorization, headers['x-key']]);
  const other = await serve((request, reply) => note(request) && reply.end());
  const own = await serve((request, reply) => {
    note(request);
    reply.writeHead(307, { location: request.url === '/' ? `${own}/next` : other }).end();
  });
  const settings = { url: own.replace('//', '//u:p@'), headers: { 'X-Key': 'k' } };
  expect(values(await get(settings))).toMatchObject({ status_code: 200, redirects: 2 });
  expect(seen).toEqual([
    ['Basic dTpw', 'k'],
    ['Basic dTpw', 'k'],
    [undefined, undefined],
  ]);
  expect(await get({ ...settings, body: 'password' })).toMatchObject(isDown('would send the body to another origin'));
  expect(await get({ ...settings, redirects: 1 })).toMatchObject(isDown('more than 1'));
  expect(await get({ ...settings, redirects: false })).toMatchObject(isDown('status 307'));
  expect(values(await get({ ...settings, status: 307 }))).toMatchObject({ redirects: 0 });
});

test('an endless reply ends at the size limit', async () => {
  const url = await serve((_, reply) => {
    const more = () => reply.write(Buffer.alloc(65_536));
    reply.on('drain', more);
    more();
  });
  expect(await get({ url })).toMatchObject(isDown('past max_size, 8MiB'));
});

test('a stalled reply and a silent server are down at the deadline', async () => {
  const url = await serve((request, reply) => request.url === '/stall' && reply.write('a'));
  const probe = (path) => ({ type: 'HTTP', timeout: '1s', retries: 0, with: { url: url + path } });
  const results = await site({
    'default.yaml': JSON.stringify({ probes: { A: probe('/stall'), B: probe('/') } }),
  }).json('once');
  const down = { outcome: 'success', status: 'crit', message: expect.stringContaining('within 1s') };
  expect(results).toMatchObject([down, down]);
});

test('checks the certificate, unless told not to', async () => {
  const [good, old] = [certificate('localhost'), certificate('localhost', { to: -1 })];
  const secure = async (pair) =>
    `https://localhost:${await listen(createSecureServer(pair, (_, reply) => reply.end()))}`;
  const url = await secure(good);
  expect(await get({ url })).toMatchObject(isDown('self-signed'));
  expect(values(await get({ url, ca_file: good.file })).tls_seconds).toBeGreaterThan(0);
  expect(await get({ url, insecure: true })).toMatchObject({ kind: 'read' });
  expect(await get({ url: url.replace('localhost', '127.0.0.1'), ca_file: good.file })).toMatchObject(isDown('name'));
  expect(await get({ url: await secure(old), ca_file: old.file })).toMatchObject(isDown('expired'));
  expect(await get({ url, ca_file: good.keyFile })).toMatchObject({ kind: 'failed' });
});

test('no result holds a secret', async () => {
  const port = await closedPort();
  const url = `http://u:hunter2@127.0.0.1:${port}/?key=hunter2`;
  const dir = scratch({ url: `\uFEFF${url}\r\n`, bad: 'hunter2\nhunter2' });
  const results = await Promise.all([
    get({ url }),
    get({ url: { file: `${dir}/url` } }),
    get({ url: { file: `${dir}/bad` } }),
    get({ url, headers: { key: { file: `${dir}/bad` } } }),
  ]);
  expect(results).toMatchObject([isDown('refused'), isDown('refused'), { kind: 'failed' }, { kind: 'failed' }]);
  expect(JSON.stringify(results)).not.toContain('hunter2');
  expect(results[1].message).not.toContain('127.0.0.1');
});

test.each([{ status: '300-200' }, { matches: '(' }, { method: 'head', contains: 'a' }, { headers: { 'a b': 1 } }])(
  'refuses %j',
  (settings) => expect(() => get({ url: 'http://127.0.0.1/', ...settings }, AbortSignal.abort())).toThrow(),
);
