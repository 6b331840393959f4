import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { exitStatus, rollOut } from '../../../src/admin/deploy/rollout.ts';

const WORK = { outcome: 'would_change', message: '' };

/** Five hosts, of which c is the canary, two at a time. */
async function roll({ plans = {}, results = {}, isLocked = (_events) => true, dryRun = false }) {
  const hosts = [...'abcde'].map((name) => ({ name, address: name }));
  const events: string[] = [];
  const change = async ({ name }) => {
    events.push(`+${name}`);
    await nextTurn();
    events.push(`-${name}`);
    return results[name] ? { outcome: results[name], message: 'why' } : { outcome: 'deployed' };
  };
  const reports = await rollOut({
    plans: new Map(hosts.map((host) => [host, plans[host.name] ?? WORK])),
    canary: [hosts[2]],
    parallel: 2,
    change: dryRun ? undefined : change,
    isLocked: () => isLocked(events),
    onReport: () => {},
  });
  return { events, outcomes: reports.map(({ outcome }) => outcome).join(' '), status: exitStatus(reports) };
}

test('the canary is finished before the rest begins, and the rest keeps to the parallel limit', async () => {
  const { events, status } = await roll({});
  expect(events.slice(0, 5)).toEqual(['+c', '-c', '+a', '+b', '-a']);
  expect([events.length, status]).toEqual([10, 0]);
});

test.each([
  ['is unhealthy on the new kit', { results: { c: 'unhealthy' } }, 'unhealthy', 1],
  ['is down', { plans: { c: { outcome: 'unreachable', message: '' } } }, 'unreachable', 69],
  ['was edited', { plans: { c: { outcome: 'edited', message: '' } } }, 'edited', 1],
  [
    'has the kit, and no agent',
    { plans: { c: { outcome: 'unchanged', message: '', isUnhealthy: true } } },
    'unchanged',
    69,
  ],
])('a canary that %s stops the rollout', async (_, fleet, outcome, status) => {
  const rolled = await roll(fleet);
  expect(rolled).toMatchObject({ outcomes: `${outcome} skipped skipped skipped skipped`, status });
  expect(rolled.events.filter((event) => !event.endsWith('c'))).toEqual([]);
});

test('any other host fails alone, and exit status 69 means a temporary failure', async () => {
  expect(await roll({ results: { a: 'unhealthy', b: 'unreachable' } })).toMatchObject({
    outcomes: 'deployed unhealthy unreachable deployed deployed',
    status: 1,
  });
  expect((await roll({ results: { a: 'busy', b: 'unreachable' } })).status).toBe(69);
});

test('no host is begun once the lock is lost', async () => {
  const { outcomes } = await roll({ isLocked: (events) => events.length === 0 });
  expect(outcomes).toBe('deployed skipped skipped skipped skipped');
});

test('a dry run reports every host, even if the canary has a problem', async () => {
  const { outcomes } = await roll({ dryRun: true, plans: { c: { outcome: 'edited', message: '' } } });
  expect(outcomes).toBe(`edited${' would_change'.repeat(4)}`);
});
