import { expect, test } from 'vitest';
import { JOIN_TOKEN, startCortex } from '../../support/cortex.ts';
import { resultAt } from '../fake-fleet.ts';
import { joinAs, speaker } from '../intake/rig.ts';

test('a change that is sent twice is made once, and one that conflicts is refused', async () => {
  const cortex = await startCortex();
  await joinAs(cortex.url, 'web1', 'credential of web1', JOIN_TOKEN);
  const result = resultAt(Date.now(), { status: 'crit' });
  await (await speaker(cortex.url, 'web1')).send([], {
    standings: [{ host: 'web1', probe: 'CPU', history: { failures: 0 }, result }],
  });
  const once = async (key: string, path: string, body: object) => {
    const headers = {
      authorization: `Bearer ${cortex.token}`,
      'content-type': 'application/json',
      'idempotency-key': key,
    };
    return (await fetch(`${cortex.url}/api/v1${path}`, { method: 'POST', headers, body: JSON.stringify(body) })).json();
  };
  const newToken = () => once('a', '/tokens', { name: 'other', role: 'admin' });
  const [other, again] = await Promise.all([newToken(), newToken()]);
  expect(again).toEqual({ ...other, secret: expect.stringMatching(/^pat_/) });

  const [{ id }] = (await cortex.get('/problems')).items;
  const acknowledge = (token: string, body = {}) => cortex.call('PUT', `/problems/${id}/acknowledgement`, body, token);
  const both = await Promise.all([acknowledge(cortex.token), acknowledge(other.secret)]);
  expect(both.map(({ status }) => status).sort()).toEqual([200, 409]);
  expect((await acknowledge(other.secret, { replace: true })).status).toBe(200);
  expect((await acknowledge(other.secret, { note: 'my own' })).status).toBe(200);

  const allow = async (hosts: string[]) =>
    (await cortex.call('PUT', '/hosts/web1/collects-for', { hosts, previous: [] })).status;
  expect([await allow(['nas1']), await allow(['nas2'])]).toEqual([200, 409]);

  const scope = { host: 'DB-* web[1,2]', probe: 'disk*, cpu', duration: '1h' };
  await once('b', '/silences', scope);
  await cortex.stop();
  await cortex.start();
  await once('b', '/silences', scope);
  expect((await cortex.get('/silences')).items).toMatchObject([
    { host: 'db-*, web[1,2]', probe: 'DISK*, CPU', problems: 1 },
  ]);
  expect((await cortex.get('/silences/coverage?host=db-*,web*')).unmatched).toEqual(['db-*']);
  expect((await cortex.call('POST', '/silences', { host: ' , ', probe: 'CPU', duration: '1h' })).status).toBe(400);
});
