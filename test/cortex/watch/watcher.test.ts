import { expect, test } from 'vitest';
import { full, NOON, probeOf } from '../fake-fleet.ts';
import { watch } from './rig.ts';

function everSeen(rig: ReturnType<typeof watch>, seconds: number) {
  const seen = new Set<string>();
  rig.onTick = () => {
    for (const problem of rig.problems()) seen.add(problem);
  };
  rig.pass(seconds);
  return [...seen];
}

test('a silent host is one problem, and none of its probes turns stale, not even as it returns', () => {
  const rig = watch(['web1', 'web2']);
  expect(everSeen(rig, 300)).toEqual([]);
  rig.cut.add('web1');
  expect(everSeen(rig, 170)).toEqual([]);
  expect(everSeen(rig, 3600)).toEqual(['web1 silent']);
  rig.cut.clear();
  rig.idle.add('web1');
  const first = everSeen(rig, 60);
  rig.idle.clear();
  expect([...first, ...everSeen(rig, 300)]).toEqual(['web1 silent']);
  expect(rig.problems()).toEqual([]);
});

test.each(['restart', 'suspension'])('the %s of the cortex makes no host silent that returns in time', (kind) => {
  const rig = watch(['web1', 'web2']);
  rig.pass(120);
  if (kind === 'restart') rig.restartAfter(7200);
  else rig.now += 7_200_000;
  rig.cut.add('web2');
  expect(everSeen(rig, 175)).toEqual([]);
  expect(everSeen(rig, 10)).toEqual(['web2 silent']);
});

test('a host that was silent stays so through a restart, as the same problem', () => {
  const rig = watch(['web1']);
  rig.cut.add('web1');
  rig.pass(200);
  const [{ id, since }] = rig.watcher.problems();
  rig.restartAfter(5);
  rig.pass(2);
  expect([...rig.watcher.problems()]).toMatchObject([{ id, since, message: 'silent: no contact for 3m27s' }]);
});

test('a probe that stops on a host that is in contact is stale', () => {
  const rig = watch(['web1']);
  rig.pass(120);
  rig.idle.add('web1');
  expect(everSeen(rig, 120)).toEqual([]);
  expect(everSeen(rig, 120)).toEqual(['web1 stale CPU']);
  rig.idle.clear();
  rig.pass(60);
  expect(rig.problems()).toEqual([]);
});

test('a clock that is an hour behind is a problem of its own, and makes nothing stale', () => {
  const rig = watch(['web1']);
  rig.hosts.get('web1').skewMs = -3_600_000;
  expect(everSeen(rig, 600)).toEqual(['web1 skew']);
  expect([...rig.watcher.problems()][0].message).toBe("its clock is 1h behind the cortex's");
});

test('a daily probe is owed once it has had its time, and until it succeeds, even into its next period', () => {
  const rig = watch(['web1']);
  const backup = probeOf('BACKUP', { every: 'day', at: '12:05' }, { firstSeen: 0, lastSuccess: NOON - 80_000_000 });
  rig.hosts.get('web1').probes.set('BACKUP', backup);
  expect(everSeen(rig, 600)).toEqual([]);
  expect(everSeen(rig, 120)).toEqual(['web1 owed BACKUP']);
  const changes = [];
  rig.watcher.onChange((problem) => changes.push(problem.status));
  rig.onTick = () => {};
  rig.pass(86_400);
  expect(changes).toEqual([]);
  Object.assign(backup.history, { lastSuccess: rig.now });
  rig.pass(1);
  expect(changes).toEqual(['ok']);
});

test('each finding and each failure is a problem, and a retired host has none', () => {
  const rig = watch(['web1', 'web2']);
  rig.says.set('web1', { status: 'crit', findings: [full('/var'), full('/home', 'warn')] });
  rig.says.set('web2', { outcome: 'failure', status: 'unknown', findings: [{ status: 'unknown', message: 'exit 1' }] });
  rig.pass(60);
  expect(rig.problems().sort()).toEqual(['web1 finding CPU', 'web1 finding CPU', 'web2 failure CPU']);
  rig.hosts.get('web1').state = 'retired';
  rig.pass(1);
  expect(rig.problems()).toEqual(['web2 failure CPU']);
});

test('when a collector falls silent, the hosts that it reports for add no problems', () => {
  const rig = watch(['jump', 'db1']);
  Object.assign(rig.hosts.get('db1'), { collector: 'jump', lastContact: undefined });
  rig.pass(120);
  rig.cut.add('jump').add('db1');
  expect(everSeen(rig, 900)).toEqual(['jump silent']);
});
