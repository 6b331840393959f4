import { existsSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { SMTPServer } from 'smtp-server';
import { expect, test } from 'vitest';
import { certificate } from '../../cortex/intake/rig.ts';
import { closedPort, listen } from '../../probes/builtins/servers.ts';
import { site } from '../../support/cli.ts';
import { startCortex } from '../../support/cortex.ts';
import { startReceiver } from '../../support/receiver.ts';

const kitOf = (settings, files = {}) => site({ 'default.yaml': JSON.stringify(settings), ...files });
const lines = async (place) =>
  (await place.json('doctor'))
    .filter(({ check, level }) => check === 'outputs' || level === 'fail')
    .map(({ level, message }) => `${level} ${message.replace(/127.0.0.1:\d+/, 'HOST').replace(place.kit, 'KIT')}`);

async function startServers() {
  const sent: string[] = [];
  const smtp = new SMTPServer({
    allowInsecureAuth: true,
    disabledCommands: ['STARTTLS'],
    onAuth: ({ password }, _, done) =>
      password === 'sesame' ? done(null, { user: 'ann' }) : done(new Error(password)),
    onMailFrom: ({ address }, _, done) => done(void sent.push(address)),
  }).on('error', () => {});
  const { cert, key } = await certificate();
  const hook = createServer({ cert, key }, (request, reply) => reply.end(void sent.push(request.url)));
  const email = { host: '127.0.0.1', port: await listen(smtp.server), to: 'ops@example.org', user: 'ann' };
  return { sent, cert, email, hookUrl: `https://127.0.0.1:${await listen(hook)}/secret-path` };
}

test('every output and channel is tried, and nothing is sent, run, joined or written', async () => {
  const [cortex, receiver, { sent, cert, email, hookUrl }] = await Promise.all([
    startCortex(),
    startReceiver(),
    startServers(),
  ]);
  const outputs = {
    cortex: { url: cortex.url, join_token_file: cortex.joinTokenFile },
    remote_write: { url: receiver.url, bearer_token: { file: 'token' } },
  };
  const metrics = { listen: `127.0.0.1:${await closedPort()}` };
  const notify = [
    { webhook: { url: hookUrl, ca_file: 'ca.pem' } },
    { email: { ...email, password: 'sesame' } },
    { command: ['touch', 'ran'] },
  ];
  const place = kitOf({ outputs, metrics, notify }, { token: 'sesame\n', 'ca.pem': cert });
  expect(await lines(place)).toEqual([
    'ok cortex: HOST answers; this host has yet to join, and its token is readable',
    'ok remote_write: the receiver accepts an empty request',
    'ok metrics: HOST is free',
    'ok notify webhook: HOST takes connections, with a trusted certificate',
    'ok notify email: HOST accepts the login',
    expect.stringMatching(/^ok notify command: \S+touch can be run/),
  ]);
  expect(receiver.requests).toMatchObject([{ body: '\0', headers: { authorization: 'Bearer sesame' } }]);
  expect([sent, existsSync(join(place.kit, 'ran')), existsSync(place.state)]).toEqual([[], false, false]);
});

test('each failure is named once, without a secret', async () => {
  const { email, hookUrl } = await startServers();
  const receiver = await startReceiver((reply, { path, headers }) =>
    path === '/write' ? reply.writeHead(401).end(`bad ${headers.authorization}`) : reply.writeHead(400).end('no route'),
  );
  const outputs = {
    cortex: { url: receiver.url, join_token_file: 'token' },
    remote_write: { url: `${receiver.url}/write`, bearer_token: { file: 'token' } },
    otlp: { url: receiver.url },
  };
  const notify = [
    { webhook: { url: hookUrl } },
    { name: 'chat', webhook: { url: { file: 'no.url' } } },
    { alertmanager: { url: `http://127.0.0.1:${await closedPort()}` } },
    { email: { ...email, password: 'mistaken' } },
    { command: ['no-such-pager'] },
  ];
  const metrics = { listen: new URL(receiver.url).host };
  expect(await lines(kitOf({ outputs, metrics, notify }, { token: 'sesame'.repeat(8) }))).toEqual([
    'fail cortex: HOST does not answer as a cortex does (HTTP 400)',
    'fail remote_write: HTTP 401: bad Bearer *** (check the credentials)',
    'warn otlp: the receiver refuses an empty request: HTTP 400: no route',
    'fail metrics: it cannot be served on HOST: another program has that port',
    'fail notify webhook: HOST: the certificate is self-signed',
    'fail notify chat: cannot read the secret in KIT/no.url: there is no such file',
    'fail notify alertmanager: HOST: connection refused',
    'fail notify email: HOST refused the login with 535',
    'fail notify command: no-such-pager is not installed here',
  ]);
});
