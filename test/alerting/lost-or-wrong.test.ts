import { expect, onTestFinished, test } from 'vitest';
import { Failure } from '../../src/alerting/failure.ts';
import { textOf, titleOf } from '../../src/alerting/message.ts';
import { newNotification } from '../../src/alerting/notification.ts';
import { Pinger } from '../../src/alerting/pinger.ts';
import { startReceiver } from '../support/receiver.ts';
import { eventually } from './rig.ts';
import { manualClock, simulatedAgent } from './simulated.ts';

const probes = { DISK: { run: 'true' } };

test('a series is reminded of on time while another of its probe flaps', async () => {
  const agent = simulatedAgent({ probes, notify: { command: 'true', remind: '10m' } });
  for (let minute = 0; minute < 25; minute++) {
    await agent.run('DISK', { '/var': 'crit', '/tmp': minute % 2 ? 'warn' : 'ok' });
    await agent.clock.pass(60);
  }
  const reminders = agent.sent.filter(({ kind }) => kind === 'reminder');
  expect(reminders.map(({ at, changes }) => [at, changes.map(({ labels }) => labels.mount)])).toEqual([
    [600, ['/var']],
    [1200, ['/var']],
  ]);
});

test('the recovery of one series says that the probe is still bad, and how long it lasted', async () => {
  const agent = simulatedAgent({ probes, notify: { command: 'true' } });
  await agent.run('DISK', { '/var': 'crit', '/tmp': 'warn' });
  await agent.clock.pass(300);
  await agent.run('DISK', { '/var': 'crit', '/tmp': 'crit' });
  await agent.clock.pass(420);
  await agent.run('DISK', { '/var': 'crit' });
  expect(agent.titles().at(-1)).toBe(
    '[ok] web1 DISK: used{mount="/tmp"} is ok again (was crit), after 12m; DISK is still crit',
  );
});

test('an alert whose notification was dropped is notified again', async () => {
  const agent = simulatedAgent({ probes, notify: { command: 'true' } });
  agent.answer = () => {
    if (agent.clock.monotonic() < 30_000) throw new Failure('message', 'refused');
  };
  await agent.run('DISK', 'crit');
  await agent.clock.pass(600);
  expect(agent.logged.join()).toContain('Dropped a notification');
  expect(agent.titles()).toEqual(['[still crit] web1 DISK: DISK is bad']);
});

test('a failed run does not resolve a critical alert in Alertmanager', async () => {
  const agent = simulatedAgent({ probes, notify: { alertmanager: { url: 'http://127.0.0.1:9' }, status: 'crit' } });
  await agent.run('DISK', 'crit');
  await agent.run('DISK', 'unknown', { outcome: 'failure' });
  await agent.run('DISK', 'crit');
  expect(new Set(agent.sent.flatMap(({ changes }) => changes.map(({ status }) => status)))).toEqual(new Set(['crit']));
});

test('each failed run of a job is notified, with the end of its output', async () => {
  const agent = simulatedAgent({ jobs: { DUMP: { run: 'true' } }, notify: { command: 'true' } });
  const failure = { job: true, outcome: 'failure', error: { kind: 'exit', message: 'exited 1', stderr: 'no space\n' } };
  await agent.run('DUMP', 'crit', failure);
  await agent.restart();
  await agent.run('DUMP', 'crit', failure);
  expect(agent.sent.map(textOf)).toEqual([
    expect.stringContaining('is crit (was ok)'),
    expect.stringMatching(/is crit again.*\noutput: no space/),
  ]);
});

test.each([
  [['web2 NGINX crit', 'db1 PG crit'], '[crit] web2 NGINX: down (and db1 PG is crit)'],
  [['web2 NGINX crit', 'web2 PG warn', 'db1 PG ok'], '[crit] web2 NGINX: down (and web2 PG is warn, and 1 more)'],
  [['web2 NGINX crit', 'web3 NGINX ok'], '[crit] web2 NGINX: down (and web3 NGINX is ok)'],
  [['web2 NGINX crit', 'web3 NGINX crit'], '[crit] web2 and 1 other host, NGINX: down'],
])('the title of %j is true of each', (written, title) => {
  const changes = written.map((text) => {
    const [host, probe, status] = text.split(' ');
    return { host, probe, status, previous: 'unknown', message: 'down', since: new Date(0).toISOString() };
  });
  expect(titleOf(newNotification('change', { ...changes[0], alerts: [changes[0]] }, changes, 0))).toBe(title);
});

test('a service that takes five pings a minute gets each failure, however often the probe runs', async () => {
  const clock = manualClock();
  const taken: { path: string; at: number }[] = [];
  const service = await startReceiver((reply, { path }) => {
    const isLimited = taken.filter(({ at }) => clock.now() - at < 60_000).length >= 5;
    if (!isLimited) taken.push({ path, at: clock.now() });
    reply.end(isLimited ? 'OK (rate limited)' : 'OK');
  });
  const pinger = new Pinger('P', { write() {} }, clock);
  onTestFinished(() => pinger.stop());
  const ping = (status: string) => pinger.ping(`${service.url}/id`, { outcome: 'success', status, run_id: 'r' });
  await eventually(() => ping('ok') ?? taken.length).toBe(3);
  for (let run = 0; run < 10; run++) {
    ping('ok');
    await clock.pass(1);
  }
  ping('crit');
  ping('ok');
  await eventually(() => taken.map(({ path }) => path).slice(3)).toEqual(['/id/fail']);
  await clock.pass(61);
  await eventually(() => taken.map(({ path }) => path).slice(3)).toEqual(['/id/fail', '/id']);
  expect(service.requests).toHaveLength(5);
});
