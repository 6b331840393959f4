import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { eachRoute } from '../../../src/model/api/routes.ts';
import { ADMIN, startCortex } from '../../support/cortex.ts';

/** fetch would not send a Host header of our choosing. */
function ask(url: string, method: string, path: string, headers = {}, body?: unknown) {
  const payload = typeof body === 'object' ? JSON.stringify(body) : body;
  const type = payload === undefined ? {} : { 'content-type': 'application/json' };
  return new Promise((resolve, reject) =>
    request(url, { method, path, headers: { ...type, ...headers } }, async (reply) =>
      resolve({ status: reply.statusCode, headers: reply.headers, text: await text(reply) }),
    )
      .on('error', reject)
      .end(payload),
  );
}

async function logIn(url: string, login = ADMIN, headers = {}) {
  const reply = await ask(url, 'POST', '/api/v1/session', headers, login);
  const cookie = reply.headers['set-cookie']?.map((line) => line.split(';')[0]).join('; ');
  return { ...reply, browser: { cookie, 'x-csrf-token': JSON.parse(reply.text).csrf_token } };
}

test('without a credential only the login page and the health check answer, and a viewer changes nothing', async () => {
  const { url, call } = await startCortex();
  const viewer = (await call('POST', '/tokens', { name: 'wall', role: 'viewer' })).body.secret;
  const refusedToViewer = [];
  for (const { key, method, path } of eachRoute().filter((route) => route.key !== 'POST /session')) {
    expect((await ask(url, method, `/api/v1${path}`)).status, key).toBe(401);
    expect((await call(method, path, undefined, 'pat_wrong')).status, key).toBe(401);
    if (path === '/events' || path.startsWith('/session')) continue;
    const { status } = await call(method, path, undefined, viewer);
    if (method !== 'GET') expect(status, key).toBe(403);
    else if (status === 403) refusedToViewer.push(path);
  }
  expect(refusedToViewer).toEqual(['/users', '/tokens', '/audit']);

  const status = async (path: string, method = 'GET') => (await ask(url, method, path)).status;
  for (const path of ['/api/v1/nothing', '/api', '/assets/app.js', '/assets/login/../app.js'])
    expect(await status(path), path).toBe(401);
  expect(await status('/anything', 'POST')).toBe(401);
  expect(await status('/healthz')).toBe(200);
  const login = await ask(url, 'GET', '/login');
  expect(login.headers['content-security-policy']).toMatch(
    /default-src 'none'; script-src 'self';.*frame-ancestors 'none'/,
  );
  const assets = login.text.match(/\/assets\/[^"]+/g);
  expect(await Promise.all(assets.map((path) => status(path)))).toEqual(assets.map(() => 200));
  expect((await ask(url, 'GET', '//other.example/hosts?q=a')).headers.location).toBe(
    '/login?next=%2Fother.example%2Fhosts%3Fq%3Da',
  );
});

test('a browser needs its CSRF token and our own origin and name; its session outlives a restart but not a logout', async () => {
  const cortex = await startCortex('public_names: [Cortex.example]');
  const { url } = cortex;
  const { browser, headers } = await logIn(url);
  expect(headers['set-cookie'][0]).toMatch(/HttpOnly; SameSite=Lax$/);
  const silence = async (more: object) =>
    (await ask(url, 'POST', '/api/v1/silences', { ...browser, ...more }, { host: '*', duration: '1h' })).status;
  expect(await silence({ 'x-csrf-token': '' })).toBe(403);
  expect(await silence({ origin: 'http://other.example' })).toBe(403);
  expect(await silence({ origin: 'null' })).toBe(403);
  expect(await silence({ 'sec-fetch-site': 'same-site' })).toBe(403);
  expect(await silence({ 'content-type': 'text/plain' })).toBe(415);
  for (const host of ['other.example', 'localhost.other.example', '127.0.0.1.other.example', '192.0.2.1'])
    expect(await silence({ host }), host).toBe(421);
  expect((await logIn(url, ADMIN, { origin: 'http://other.example' })).status).toBe(403);
  expect(await silence({ origin: url })).toBe(200);

  await cortex.stop('SIGKILL');
  await cortex.start();
  expect(await silence({ host: 'cortex.example:443', 'sec-fetch-site': 'same-origin' })).toBe(200);
  expect((await cortex.get('/silences')).total).toBe(2);
  const stored = readFileSync(join(cortex.state, 'accounts.db'), 'latin1') + JSON.stringify(cortex.records());
  for (const secret of [ADMIN.password, cortex.token, /session=([^;]+)/.exec(browser.cookie)[1]])
    expect(stored).not.toContain(secret);

  const events = ask(url, 'GET', '/api/v1/events', browser);
  await ask(url, 'GET', '/api/v1/session', browser);
  expect((await ask(url, 'DELETE', '/api/v1/session', browser)).status).toBe(200);
  expect(await silence({})).toBe(401);
  await cortex.call('POST', '/silences', { host: 'new-*', duration: '1h' });
  expect((await events).text).toMatch(/^data: /);
});

test('wrong passwords are limited for each address that a trusted proxy names, but not for a known browser', async () => {
  const { url } = await startCortex('behind_proxy: 127.0.0.1');
  const from = (address: string) => ({ 'x-forwarded-for': address, 'x-forwarded-proto': 'https' });
  const known = await logIn(url, ADMIN, from('192.0.2.1'));
  expect(known.headers['set-cookie'][0]).toMatch(/; Secure$/);
  const wrong = { user: 'admin', password: 'wrong' };
  const replies = await Promise.all(Array.from({ length: 14 }, () => logIn(url, wrong, from('192.0.2.1'))));
  expect(replies.map(({ status }) => status).sort()).toEqual([...Array(10).fill(401), ...Array(4).fill(429)]);
  expect(replies.find(({ status }) => status === 429)).toMatchObject({
    headers: { 'retry-after': expect.stringMatching(/^\d+$/) },
  });
  expect((await logIn(url, ADMIN, { ...from('192.0.2.1'), cookie: known.browser.cookie })).status).toBe(200);
  expect((await logIn(url, ADMIN, from('192.0.2.2'))).status).toBe(200);
});

test('users and tokens change at once, from the API or the shell, and each change is on record', async () => {
  const { url, call, get, run } = await startCortex();
  const password = /password (\S+)/.exec((await run('cortex', 'user', 'add', 'Ada')).stdout)[1];
  const ada = await logIn(url, { user: 'ADA', password });
  const elsewhere = await logIn(url, { user: 'ada', password });
  expect((await ask(url, 'GET', '/api/v1/users', ada.browser)).status).toBe(403);
  expect((await call('DELETE', '/users/admin')).body.error).toBe('admin is the only admin; make another one first');
  expect((await call('PATCH', '/users/admin', { role: 'viewer' })).status).toBe(409);
  await call('PATCH', '/users/ada', { role: 'admin' });
  expect((await ask(url, 'GET', '/api/v1/users', ada.browser)).status).toBe(200);

  const change = (body: object) => ask(url, 'PUT', '/api/v1/session/password', ada.browser, body);
  expect((await change({ current: 'wrong', password: 'a long new password' })).status).toBe(403);
  expect((await change({ current: password, password: 'short' })).status).toBe(400);
  expect((await change({ current: password, password: 'a long new password' })).status).toBe(200);
  expect((await ask(url, 'GET', '/api/v1/session', elsewhere.browser)).status).toBe(401);
  expect((await ask(url, 'GET', '/api/v1/session', ada.browser)).status).toBe(200);
  await call('DELETE', '/users/ada');
  expect((await ask(url, 'GET', '/api/v1/session', ada.browser)).status).toBe(401);

  const secret = (await run('cortex', 'token', 'add', 'ci')).stdout.trim();
  expect((await call('GET', '/session', undefined, secret)).body).toMatchObject({ user: 'token:ci', role: 'viewer' });
  await call('DELETE', '/tokens/ci');
  expect((await call('GET', '/session', undefined, secret)).status).toBe(401);
  const first = await get('/audit?limit=3');
  const second = await get(`/audit?limit=2&cursor=${first.next}`);
  expect(
    [...first.items, ...second.items].map(({ who, action, target }) => `${who.split(':')[0]} ${action} ${target}`),
  ).toEqual([
    'token remove token ci',
    'shell add token ci',
    'token remove user ada',
    'ada change user ada',
    'token change user ada',
  ]);
});

test('bad input is refused with a reason', async () => {
  const { url, token, records } = await startCortex();
  const cases = [
    ['GET', '/hosts?limit=1001', 400, /limit/],
    ['GET', '/hosts?limit=1&limit=2', 400, /limit/],
    ['GET', '/hosts?lmit=1', 400, /lmit/],
    ['GET', '/hosts?cursor=x', 400, /cursor/],
    ['GET', '/hosts/%ff', 400, /url/i],
    ['GET', '/hosts/a%00b', 400, /NUL/],
    ['GET', '/hosts/__proto__', 404, /no host named/],
    ['GET', '/checkpoints?from=2026-02-30', 400, /YYYY-MM-DD/],
    ['GET', '/checkpoints?from=2020-01-01', 400, /92 days/],
    ['POST', '/silences', 400, /JSON/, '{'],
    ['POST', '/silences', 400, /body/, '['.repeat(30_000) + ']'.repeat(30_000)],
    ['POST', '/silences', 400, /name a host/, { duration: '1h' }],
    ['POST', '/silences', 400, /duration/, { host: 'a', duration: '60' }],
    ['POST', '/silences', 400, /^duration: is required/, { host: '*' }],
    ['POST', '/silences', 413, /64KiB/, { note: 'x'.repeat(70_000) }],
    ['POST', '/users', 400, /is no name/, { name: '<b>', role: 'admin', password: 'long enough, surely' }],
    ['POST', '/tokens', 409, /already/, { name: 'TEST', role: 'admin' }],
  ];
  for (const [method, path, status, reason, body] of cases) {
    const reply = await ask(url, method, `/api/v1${path}`, { authorization: `Bearer ${token}` }, body);
    expect({ status: reply.status, ...JSON.parse(reply.text) }, path).toEqual({
      status,
      error: expect.stringMatching(reason),
    });
  }
  expect(records({ event: 'cortex_error' })).toEqual([]);
});
