// These run the built program, so TEST_PROGRAM=released shows what an earlier version did.
import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { startDaemon } from '../support/daemon.ts';
import { startReceiver } from '../support/receiver.ts';
import { startSmtp } from '../support/smtp.ts';
import { eventually, levelSite } from './rig.ts';

test('a series that stays crit through a failed run is no recovery', async () => {
  const hook = await startReceiver();
  const site = levelSite({ webhook: { url: hook.url } });
  await startDaemon(site);
  await site.measure(99);
  rmSync(site.file);
  await site.run('trigger', 'LEVEL', '--force');
  await site.measure(99);
  await eventually(() => hook.bodies().map(({ notification }) => notification.title.split(' ')[0])).toEqual([
    '[crit]',
    '[unknown]',
    '[crit]',
  ]);
});

test('a receiver that refuses the size gets fewer changes and their count, and Alertmanager gets all in parts', async () => {
  const taken = { '/': [], '/api/v2/alerts': [] };
  const hook = await startReceiver((reply, { path, body }) => {
    if (body.length <= 200_000) taken[path].push(JSON.parse(body));
    reply.writeHead(body.length > 200_000 ? 413 : 200).end();
  });
  const site = levelSite([{ webhook: { url: hook.url } }, { alertmanager: { url: hook.url } }]);
  await startDaemon(site);
  await site.print(Array.from({ length: 6000 }, (_, disk) => `used{disk="${disk}"} 99\n`).join(''));
  await eventually(() => taken['/'].length).toBe(1);
  const { changes, omitted, title } = taken['/'][0].notification;
  expect([changes.length + omitted, title]).toEqual([6000, expect.stringContaining('(and 5999 more)')]);
  await eventually(() => new Set(taken['/api/v2/alerts'].flat().map(({ labels }) => labels.disk)).size).toBe(6000);
});

test('a recipient that is deferred gets its mails later and in order, and the other gets each once and at once', async () => {
  let isFull = true;
  const smtp = await startSmtp({
    onRcptTo: ({ address }, _, done) =>
      done(isFull && address.startsWith('bob') ? Object.assign(new Error('later'), { responseCode: 450 }) : null),
  });
  const site = levelSite({ email: { ...smtp.email, to: ['ann@example.org', 'Bob <bob@example.org>'] } });
  const statuses = (name: string) =>
    smtp.mails
      .filter(({ to }) => to.includes(`${name}@example.org`))
      .map(({ text }) => /\r\n\r\n.*? is (crit|ok)/.exec(text)[1]);
  await startDaemon(site);
  await site.measure(99);
  await site.measure(1);
  await eventually(() => statuses('ann')).toEqual(['crit', 'ok']);
  isFull = false;
  await eventually(() => statuses('bob')).toEqual(['crit', 'ok']);
  expect(statuses('ann')).toHaveLength(2);
});

test('a relay with a self-signed certificate takes encrypted mail with the key that the error names', async () => {
  const smtp = await startSmtp({ allowInsecureAuth: false });
  const email = { ...smtp.email, tls: 'starttls' };
  expect(await levelSite([{ email }, { email: { ...email, insecure: true } }]).json('notify', '--test')).toMatchObject([
    { ok: false, error: expect.stringContaining('insecure: true') },
    { ok: true },
  ]);
});

test('a ping that the service says it ignored is logged', async () => {
  const service = await startReceiver((reply) => reply.end('OK (not found)'));
  const site = levelSite([], { ping: `${service.url}/id` });
  const daemon = await startDaemon(site);
  await site.measure(1);
  expect((await daemon.record({ event: 'ping_failed' })).msg).toContain('not found');
});
