import { X509Certificate } from 'node:crypto';
import { createServer as createPlainServer } from 'node:net';
import { createSecureContext, createServer } from 'node:tls';
import { expect, test } from 'vitest';
import { scratch } from '../../support/scratch.ts';
import { values } from './fixture-host.ts';
import { attempt, certificate, isDown, listen } from './servers.ts';

const ask = async (server, settings = {}, signal?) =>
  attempt('TLS_EXPIRY', { host: 'localhost', port: await listen(server), ...settings }, signal);
const read = (content) => attempt('TLS_EXPIRY', { file: `${scratch({ saved: content })}/saved` });

test.each([
  [{ to: 90 }, {}, 'ok', 'expires in'],
  [{ to: 10 }, {}, 'warn', 'expires in'],
  [{ to: 10 }, { warn_within: '5d' }, 'ok', 'expires in'],
  [{ to: 2 }, {}, 'crit', 'expires in'],
  [{ to: -5 }, {}, 'crit', 'expired 5d'],
  [{ from: 1, to: 90 }, {}, 'crit', 'not valid until'],
])('a self-signed certificate for days %j with %j is %s', async (days, settings, status, words) => {
  const found = await ask(createServer(certificate('shop.test', days)), settings);
  expect(values(found).days_left).toBeCloseTo(days.to, 1);
  expect(found.reading.findings).toMatchObject([{ status, message: expect.stringContaining(words) }]);
});

test('asks by name, and reports the issuer when that expires first', async () => {
  const issuer = certificate('issuer.test', { to: 20 });
  const { cert, key } = certificate('shop.test', { issuer });
  const shop = createSecureContext({ cert: cert + issuer.cert, key });
  const SNICallback = (name, done) => done(null, name === 'shop.test' ? shop : undefined);
  const found = await ask(createServer({ ...certificate('other.test'), SNICallback }), { server_name: 'shop.test' });
  expect(values(found)).toEqual({ days_left: expect.closeTo(20, 1), certificates: 2 });
  expect(found.reading.message).toContain('issuer.test');
});

test('reads a file as people save it', async () => {
  const [late, soon] = [certificate('late.test'), certificate('soon.test', { to: 30 })];
  const pem = `# café\n${late.key}${late.cert}${soon.cert}`;
  const forms = [
    `\uFEFF${pem.replaceAll('\n', '\r\n')}`,
    Buffer.from(`\uFEFF${pem}`, 'utf16le'),
    Buffer.from(pem, 'latin1'),
  ];
  for (const form of [...forms, new X509Certificate(soon.cert).raw]) {
    expect(values(await read(form)).days_left).toBeCloseTo(30, 1);
  }
  expect(await read(late.key)).toMatchObject(isDown('holds no certificate'));
  expect(await read(pem.slice(0, -200))).toMatchObject(isDown('certificate 2 in'));
  expect(await attempt('TLS_EXPIRY', { file: `${scratch()}/none` })).toMatchObject(isDown('does not exist'));
});

test('a port without TLS, and one that stays silent, are down', async () => {
  expect(await ask(createPlainServer((socket) => socket.write('220 mail ready\r\n')))).toMatchObject(isDown('TLS'));
  const deadline = new AbortController();
  const silent = createPlainServer((socket) => socket.on('data', () => deadline.abort()));
  expect(await ask(silent, {}, deadline.signal)).toMatchObject(isDown('no answer within'));
});
