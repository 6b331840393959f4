import { expect, test } from 'vitest';
import { acknowledge } from '../../src/alerting/acknowledgements.ts';
import { isWithinHours, parseHours } from '../../src/model/schedule/hours.ts';
import { errorsOf, good } from '../config/kit.ts';
import { site } from '../support/cli.ts';
import { START, simulatedAgent } from './simulated.ts';

const probes = { A: { run: 'true' }, B: { run: 'true' } };
const channel = (name: string, keys = {}) => ({ name, command: 'true', ...keys });
const story = (agent, name: string) =>
  agent.sent
    .filter(({ channel }) => channel === name)
    .map(
      ({ result, changes, kind, at }) =>
        `${result.probe} ${kind === 'reminder' ? kind : changes[0].status} ${Math.round(at / 60)}m`,
    );

test('hosts, groups and send_resolved pick what a channel hears', async () => {
  const notify = [
    channel('web', { groups: 'WEB', hosts: 'web*' }),
    channel('db', { groups: 'db' }),
    channel('other', { hosts: ['db1', 'web2'] }),
    channel('quiet', { send_resolved: false }),
  ];
  const agent = simulatedAgent({ probes, notify });
  for (const status of ['crit', 'ok', 'crit']) await agent.run('A', status);
  expect(notify.map(({ name }) => story(agent, name).length)).toEqual([3, 0, 0, 2]);
});

test('outside its hours a channel hears nothing, and when they begin it hears what is still open', async () => {
  const notify = channel('office', { hours: 'mon-fri 08:00-14:00', timezone: 'Europe/Berlin', remind: '10h' });
  const agent = simulatedAgent({ probes: { ...probes, C: probes.A }, notify });
  await agent.run('C', 'crit');
  await agent.clock.pass(7200);
  await agent.run('A', 'crit');
  await agent.run('B', 'crit');
  await agent.run('C', 'ok');
  await agent.restart();
  await agent.clock.pass(3600);
  await agent.run('B', 'ok');
  await agent.clock.pass(17 * 3600);
  // 08:00 in Berlin is 19 hours after noon in UTC.
  expect(story(agent, 'office')).toEqual(['C crit 0m', 'A crit 1140m', 'C ok 1140m']);
});

test('an alert escalates on time across a restart, unless it has ended or is acknowledged', async () => {
  const notify = [channel('chat', { remind: '20m' }), channel('pager', { escalate_after: '15m' })];
  const agent = simulatedAgent({ probes: { ...probes, C: probes.A }, notify });
  const since = new Date(START).toISOString();
  for (const name of ['A', 'B', 'C']) await agent.run(name, 'warn');
  await agent.clock.pass(300);
  await agent.run('B', 'ok');
  acknowledge(agent.state, { host: 'web1', probe: 'C' }, [{ status: 'warn', since }], { by: 'ada', time: since });
  agent.alerting.mutesChanged();
  await agent.clock.pass(300);
  await agent.restart();
  await agent.clock.pass(1200);
  expect(story(agent, 'pager')).toEqual(['A warn 15m']);
  expect(story(agent, 'chat').slice(4)).toEqual(['A reminder 20m']);
  await agent.run('C', 'crit', { findings: [{ status: 'crit', message: 'worse', started: since }] });
  expect(story(agent, 'pager')).toEqual(['A warn 15m', 'C crit 30m']);
  const events = agent.events.filter(({ probe, notification }) => (probe ?? notification.result.probe) === 'C');
  expect(events.map(({ kind }) => kind).join(' ')).toBe(
    'changed delivered acknowledged changed unacknowledged delivered delivered',
  );
});

test.each([
  ['mon-fri 08:00-18:00', (day, hour) => day !== 'Sat' && day !== 'Sun' && hour >= 8 && hour < 18],
  ['Saturday, Sunday', (day) => day === 'Sat' || day === 'Sun'],
  ['22:00 \u2013 6:00', (_, hour) => hour >= 22 || hour < 6],
  ['sun 22-06', (day, hour) => (day === 'Sun' && hour >= 22) || (day === 'Mon' && hour < 6)],
  ['fri-mon 12:00-24:00', (day, hour) => ['Fri', 'Sat', 'Sun', 'Mon'].includes(day) && hour >= 12],
])('the hours %j follow the wall clock through both changes of a year', (written, isWanted) => {
  const timeZone = 'Europe/Berlin';
  const wall = new Intl.DateTimeFormat('en-GB', { timeZone, weekday: 'short', hour: 'numeric', hourCycle: 'h23' });
  const times = ['2026-03-23', '2026-10-19'].flatMap((day) =>
    Array.from({ length: 400 }, (_, n) => Date.parse(day) + n * 1_800_000),
  );
  const expected = times.map((time) => {
    const { weekday, hour } = Object.fromEntries(wall.formatToParts(time).map(({ type, value }) => [type, value]));
    return isWanted(weekday, Number(hour));
  });
  expect(times.map((time) => isWithinHours([parseHours(written)], time, timeZone))).toEqual(expected);
});

test.each([
  [
    'probes:\n  A: { run: a, depends_on: B }\n  B: { run: b, depends_on: a }',
    /:2:\d+: .*cycle: A depends on B depends on A/,
  ],
  ['probes:\n  A: { run: a, depends_on: A }', /:2:\d+: .*cycle/],
  ['probes:\n  WEB: { run: a }\n  B: { run: b, depends_on: [WEB, WBE] }', /:3:34: .*WBE.*did you mean "WEB"/],
  ['probes:\n  A: { run: a, depends_on: a/b/c }', /:2:\d+: .*HOST\/PROBE/],
  ['probes:\n  A: { run: a, for: 5 of 3 }', /:2:\d+: .*N of M/],
  ['notify:\n- { command: a, hours: "mon-fry 08:00-18:00" }', /:2:\d+: .*hours must be days/],
  ['notify:\n- { command: a, hours: "08:00-25:00" }', /:2:\d+: .*hours must be days/],
  ['notify:\n- { command: a, hours: "08:00-08:00" }', /:2:\d+: .*hours must be days/],
  ['notify:\n- { command: a, timezone: Berlin }', /:2:\d+: .*IANA/],
  ['maintenance:\n- { at: "son 02:00", for: 2h }', /:2:\d+: .*at cannot be read/],
  ['maintenance:\n- { for: 2h }', /:2:\d+: .*when it starts/],
  ['maintenance:\n- { at: "02:00" }', /:2:\d+: .*for is required/],
])('%j is an error with its position', (yaml, message) => {
  expect(errorsOf(yaml)).toEqual([expect.stringMatching(message)]);
});

test('a filter or window that can match nothing is a warning, and one for the probes of another group is not', async () => {
  const { stdout, stderr, code } = await site({
    'default.yaml': [
      'probes: { CPU: true }',
      'notify:',
      '  - { command: "true", probes: [CPU, POSTGRES*, DSIK], groups: [db, bd] }',
      '  - { command: "true", probes: CPU, exclude: C* }',
      'maintenance: { every: hour, for: 2h }',
    ].join('\n'),
    'groups/db.yaml': 'hosts: db*\nprobes: { postgres-lag: { run: "true" } }',
  }).run('check');
  expect(code).toBe(0);
  expect((stdout + stderr).split('\n').filter((line) => line.includes('default.yaml:'))).toEqual([
    expect.stringMatching(/:3:\d+: .*"DSIK" in probes matches nothing/),
    expect.stringMatching(/:3:\d+: .*"bd" in groups matches nothing/),
    expect.stringMatching(/:4:\d+: .*leaves out every probe/),
    expect.stringMatching(/:5:\d+: .*never ends/),
  ]);
});

test('"for: N of N" is "for: N"', () => {
  const [probe] = good('probes: { A: { run: a, for: 3 of 3 } }').config.probes;
  expect([probe.for, probe.forWindow]).toEqual([3, undefined]);
});
