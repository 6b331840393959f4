import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { certificate, post, startIntake, TOKEN } from '../../cortex/intake/rig.ts';
import { NOON, result } from '../../store/fixture.ts';
import { scratch } from '../../support/scratch.ts';
import { startProxy, startShipping } from './rig.ts';

const credentialFile = (dir: string) => join(dir, 'cortex-credential.json');
const credentialIn = (dir: string) => JSON.parse(readFileSync(credentialFile(dir), 'utf8')).bond.credential;
const caFileOf = (cert: string) => join(scratch({ 'ca.pem': cert }), 'ca.pem');

test('a host joins a self-signed cortex by the token alone, and follows a new certificate without it', async () => {
  const cortex = await startIntake(await certificate());
  const agent = startShipping(cortex.url, { token: `\uFEFF${TOKEN} \r\n` });
  await agent.ship([result(NOON)]);
  expect(statSync(credentialFile(agent.dir)).mode & 0o777).toBe(0o600);
  expect(readFileSync(join(cortex.state, 'hosts/web1.json'), 'utf8')).not.toContain(credentialIn(agent.dir));

  rmSync(agent.joinTokenFile);
  await cortex.stop();
  await cortex.start(await certificate());
  await agent.ship([result(NOON + 1)]);
  expect(cortex.runIds()).toHaveLength(2);
});

test('a relay with a certificate of its own gets neither the token nor a credential', async () => {
  const cortex = await startIntake(await certificate());
  const relay = await startProxy(cortex.url, undefined, await certificate());
  const agent = startShipping(relay.url);
  await agent.fails(/certificate that the agent sees is not the cortex's.*ca_file/);
  expect(relay.seen.filter(({ authorization, body }) => authorization || body.includes(TOKEN))).toEqual([]);
  expect([...cortex.fleet.hosts()]).toEqual([]);
});

test.each([
  { status: 200, body: '{"proof":"00"}' },
  { status: 410, body: '{"error":"released"}' },
  { status: 403, body: '{"error":"unknown"}' },
])(
  "a server in the cortex's place that answers $status gets no credential, and the host keeps its own",
  async (answer) => {
    const cortex = await startIntake(await certificate());
    const agent = startShipping(cortex.url);
    await agent.ship([result(NOON)]);
    await cortex.stop();
    const impostor = await startProxy('', () => answer, await certificate(), cortex.port);
    agent.record([result(NOON + 1)]);
    await agent.fails(/cannot prove|released|unknown/);
    await impostor.stop();
    expect(
      impostor.seen.filter(({ authorization, body }) => authorization || body.includes(credentialIn(agent.dir))),
    ).toEqual([]);
    await cortex.start();
    await agent.ship([]);
    expect(cortex.runIds()).toHaveLength(2);
  },
);

test('behind a proxy that ends TLS, ca_file is what is trusted, and nothing else', async () => {
  const cortex = await startIntake();
  const tls = await certificate();
  const proxy = await startProxy(cortex.url, undefined, tls);
  await startShipping(proxy.url, { caFile: caFileOf(tls.cert) }).ship([result(NOON)]);
  const calls = proxy.seen.filter(({ path }) => path.endsWith('/join')).length;
  await startShipping(proxy.url, { host: 'web2', caFile: caFileOf((await certificate()).cert) }).fails(/self-signed/);
  expect(proxy.seen.filter(({ path }) => path.endsWith('/join'))).toHaveLength(calls);
});

test('a host joins a cortex that was built anew, and gives it all of its history', async () => {
  const cortex = await startIntake(await certificate());
  const agent = startShipping(cortex.url);
  await agent.ship([result(NOON)]);
  await cortex.stop();
  rmSync(cortex.state, { recursive: true });
  await cortex.start(await certificate());
  await agent.ship([result(NOON + 1)]);
  expect(cortex.runIds()).toHaveLength(2);
});

test('a wrong token, a short one, and plain HTTP to another host are each named', async () => {
  const cortex = await startIntake();
  await startShipping(cortex.url, { token: 'another-token-of-some-length' }).fails(/token is wrong|too many/);
  expect(cortex.log.said('join_refused')).toEqual(['web1 at 127.0.0.1 cannot join: the join token is wrong']);
  await startShipping(cortex.url, { token: 'short' }).fails(/at least 16 characters/);
  const file = join(scratch({ url: 'http://cortex.invalid:9750\n' }), 'url');
  await startShipping(cortex.url, { url: { file } }).fails(/allow_http/);
});

test('a name that is taken goes to another host only when an administrator releases it', async () => {
  const cortex = await startIntake();
  const first = startShipping(cortex.url);
  await first.ship([result(NOON)]);
  await first.stop();
  const second = startShipping(cortex.url);
  await second.fails(/web1 is taken; an administrator/);
  await cortex.fleet.release('web1');
  await second.ship([result(NOON + 1)]);
  expect(cortex.runIds()).toHaveLength(2);
  await startShipping(cortex.url, { dir: first.dir }).fails(/web1 is taken/);
});

test('revocation holds through a restart and a wiped host, and the old credential never works again', async () => {
  const cortex = await startIntake();
  const agent = startShipping(cortex.url);
  await agent.ship([result(NOON)]);
  const old = credentialIn(agent.dir);
  await cortex.fleet.revoke('web1');
  agent.record([result(NOON + 1)]);
  await agent.fails(/web1 is revoked/);
  await cortex.stop();
  await cortex.start();
  const wiped = startShipping(cortex.url);
  await wiped.fails(/web1 is revoked/);
  await wiped.stop();
  expect(cortex.runIds()).toHaveLength(1);

  await cortex.fleet.release('web1');
  await agent.ship([]);
  expect(cortex.runIds()).toHaveLength(2);
  expect(await post(cortex.url, 'session', {}, old)).toMatchObject({ status: 401 });
});

test('a host whose entry in the register is damaged counts as revoked', async () => {
  const cortex = await startIntake();
  const agent = startShipping(cortex.url);
  await agent.ship([result(NOON)]);
  await cortex.stop();
  writeFileSync(join(cortex.state, 'hosts/web1.json'), '{"vers');
  await cortex.start();
  await agent.fails(/web1 is revoked/);
  expect(cortex.log.said('store_damaged')).toHaveLength(1);
});
