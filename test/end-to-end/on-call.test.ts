// Silences, acknowledgements and dependencies, as they reach a real mail server and a real Alertmanager.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { eventually } from '../alerting/rig.ts';
import { startAlertmanager } from '../support/alertmanager.ts';
import { site } from '../support/cli.ts';
import { databaseYaml, startCortex } from '../support/cortex.ts';
import { startDaemon } from '../support/daemon.ts';
import { needPackages } from '../support/debian.ts';
import { freePort, startPostgres } from '../support/postgres.ts';
import { startSmtp } from '../support/smtp.ts';

let postgres: Awaited<ReturnType<typeof startPostgres>>;
beforeAll(async () => {
  needPackages('prometheus-alertmanager');
  postgres = await startPostgres();
});
afterAll(() => postgres.remove());

async function onCall(where: string) {
  const [smtp, port] = await Promise.all([startSmtp(), freePort()]);
  const url = `http://127.0.0.1:${port}`;
  startAlertmanager(url);
  const notify = [
    { name: 'team', email: { ...smtp.email, to: 'team@example.org' } },
    {
      name: 'boss',
      email: { ...smtp.email, to: 'boss@example.org' },
      escalate_after: '15s',
      probes: ['ACKED', 'LEFT'],
    },
    { name: 'db', email: { ...smtp.email, to: 'db@example.org' }, groups: 'db' },
    { alertmanager: { url }, groups: 'web' },
  ];
  const database = where === 'PostgreSQL' ? databaseYaml(await postgres.newDatabase()) : '';
  const cortex =
    where === 'lone agent'
      ? undefined
      : await startCortex(`${database}group_wait: 0s\nnotify: ${JSON.stringify(notify)}`);
  const host = site({ 'groups/web.yaml': 'hosts: "*"', 'groups/db.yaml': 'hosts: no-such-host' });
  const file = (name: string) => join(host.dir, name);
  const probe = (name: string, more = {}) => {
    writeFileSync(file(name), '1');
    return [name, { run: ['cat', file(name)], every: '12h', crit: 'value > 90', ...more }];
  };
  const probes = Object.fromEntries([
    ...['WEB', 'QUIET', 'ACKED', 'LEFT'].map((name) => probe(name)),
    probe('SITE', { depends_on: 'WEB' }),
  ]);
  const outputs = cortex && { cortex: { url: cortex.url, join_token_file: cortex.joinTokenFile } };
  host.write({ 'default.yaml': JSON.stringify({ hostname: 'web1', probes, outputs, notify: cortex ? [] : notify }) });
  const daemon = await startDaemon(host);
  await daemon.record({ event: 'probe_succeeded' }, 5);
  return {
    host,
    /** Where the channels are. */
    owner: cortex ?? host,
    restart: async () => {
      await (cortex ?? daemon).stop();
      await (cortex ? cortex.start() : startDaemon(host));
    },
    /** Sets the value of each probe, and runs the first. */
    set: async (value: number, ...names: string[]) => {
      for (const name of names) writeFileSync(file(name), String(value));
      await host.run('trigger', names[0]);
    },
    mails: (name: string) =>
      smtp.mails
        .filter(({ to }) => to.includes(`${name}@example.org`))
        .flatMap(({ text }) => [...text.matchAll(/^web1 (\w+)(?: is|:.*? is) (crit|ok)/gm)])
        .map(([, probe, status]) => `${probe} ${status}`),
    firing: async () => {
      const alerts = await (await fetch(`${url}/api/v2/alerts`)).json();
      return alerts.map(({ labels }) => labels.alertname).sort();
    },
  };
}

test.each(['lone agent', 'embedded cortex', 'PostgreSQL'])(
  'on call with a %s',
  async (where) => {
    const { host, owner, restart, set, mails, firing } = await onCall(where);
    const explain = async (probe: string) =>
      (await owner.json('notify', '--explain', 'web1', probe)).map(({ channel, reason }) => `${channel}: ${reason}`);

    // The silence is made on the host, and only SITE is triggered: the run of WEB is asked for.
    await host.run('silence', 'QUIET', '--for', '2h', '--reason', 'new disks');
    await set(99, 'QUIET');
    await set(99, 'SITE', 'WEB');
    await eventually(() => mails('team')).toEqual(['WEB crit']);
    await eventually(firing).toEqual(['WEB']);
    expect((await explain('QUIET'))[0]).toMatch(/^team: silenced .*new disks/);
    expect(await explain('SITE')).toEqual([
      'team: it depends on web1/WEB, which is down',
      'boss: its probes are ACKED, LEFT',
      'db: its groups are db, and the host is in web',
      'alertmanager: it depends on web1/WEB, which is down',
    ]);
    await set(1, 'WEB', 'SITE');
    await eventually(() => mails('team')).toEqual(['WEB crit', 'WEB ok']);
    await host.run('silence', '--end');
    await eventually(firing).toEqual(['QUIET']);

    expect(await owner.run('ack', 'web1', 'acked')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('no problem'),
    });
    await set(99, 'ACKED');
    await eventually(() => mails('team').at(-1)).toBe('ACKED crit');
    expect((await owner.run('ack', 'web1', 'acked', '--note', 'on it')).stdout).toContain(
      'Acknowledged: web1 ACKED is crit',
    );
    await set(99, 'LEFT');
    await eventually(firing).toEqual(['ACKED', 'LEFT', 'QUIET']);
    await restart();
    await eventually(() => mails('boss')).toEqual(['LEFT crit']);
    expect((await explain('ACKED'))[1]).toMatch(/^boss: acknowledged by shell:/);
    await owner.run('ack', 'web1', 'ACKED', '--withdraw');
    await eventually(() => mails('boss')).toEqual(['LEFT crit', 'ACKED crit']);
    await owner.run('ack', 'web1', 'ACKED');
    await set(1, 'ACKED');
    await eventually(firing).toEqual(['LEFT', 'QUIET']);
    await eventually(() => mails('team').slice(2)).toEqual(['QUIET crit', 'ACKED crit', 'LEFT crit', 'ACKED ok']);
    expect(mails('db')).toEqual([]);
  },
  240_000,
);
