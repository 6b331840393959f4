import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { callEndpoint } from '../../../src/system/net/endpoint.ts';
import { certificate, listen } from '../../probes/builtins/servers.ts';
import { startReceiver } from '../../support/receiver.ts';
import { scratch } from '../../support/scratch.ts';

test("an endpoint's headers replace the defaults, and the call's replace the endpoint's", async () => {
  const { url, requests } = await startReceiver((reply) => reply.writeHead(429, { 'retry-after': '7' }).end());
  const call = { defaultHeaders: { a: 'default', b: 'default' }, headers: { c: 'call' } };
  const reply = await callEndpoint({ url, headers: { B: 'endpoint', C: 'endpoint' } }, call);
  expect(requests).toMatchObject([{ headers: { a: 'default', b: 'endpoint', c: 'call' } }]);
  expect(reply).toMatchObject({ status: 429, retryAfterMs: 7000 });
});

test('a proxy is used only by an endpoint that names it, whatever the environment says', async () => {
  const [server, proxy] = [await startReceiver((reply) => reply.end()), await startReceiver((reply) => reply.end())];
  for (const name of ['http_proxy', 'HTTP_PROXY', 'ALL_PROXY']) vi.stubEnv(name, proxy.url);
  onTestFinished(() => void vi.unstubAllEnvs());
  await callEndpoint({ url: server.url }, {});
  expect([server.requests.length, proxy.requests.length]).toEqual([1, 0]);
  await callEndpoint({ url: server.url, proxy: proxy.url }, {});
  expect([server.requests.length, proxy.requests.length]).toEqual([1, 1]);
});

test('a ca_file works in each form that OpenSSL reads, and one without a usable certificate is an error', async () => {
  const pair = certificate('localhost');
  const url = `https://localhost:${await listen(createServer(pair, (_, reply) => reply.end()))}`;
  const convert = (...flags: string[]) => execFileSync('openssl', ['x509', '-in', pair.file, ...flags]);
  const damaged = '-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n';
  const trusted = convert('-trustout', '-addtrust', 'serverAuth').toString();
  const dir = scratch({ trusted, damaged, damagedLater: readFileSync(pair.file, 'utf8') + damaged });
  const call = (name: string) => callEndpoint({ url, caFile: join(dir, name) }, {});
  for (const name of ['trusted', 'damagedLater']) expect(await call(name)).toMatchObject({ status: 200 });
  await expect(call('damaged')).rejects.toThrow(/certificate 1 in .* is damaged/);
  await expect(callEndpoint({ url }, {})).rejects.toThrow('self-signed');
});
