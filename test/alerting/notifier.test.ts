import { expect, onTestFinished, test } from 'vitest';
import { Failure, isHopeless, waitAfter } from '../../src/alerting/failure.ts';
import { newNotification, standInResult } from '../../src/alerting/notification.ts';
import { Notifier } from '../../src/alerting/notifier.ts';
import { Queue } from '../../src/alerting/queue.ts';
import { Memos } from '../../src/store/memos.ts';
import { good } from '../config/kit.ts';
import { startReceiver } from '../support/receiver.ts';
import { eventually } from './rig.ts';

const ok = (host = 'web1', probe = 'P') => ({
  ...standInResult(host, probe, '', Date.now()),
  outcome: 'success',
  attempts: 1,
});
const crit = (host?: string) => ({ ...ok(host), status: 'crit', findings: [{ status: 'crit', message: 'down' }] });

function notifierOf(channel: object) {
  const parts = { memos: new Memos(), log: { write() {} }, place: { kit: '/' }, commit() {} };
  const notifier = new Notifier({ ...parts, isSilenced: () => false, latest: () => crit() });
  notifier.apply(good(JSON.stringify({ notify: [channel] })).config.notify, () => true);
  onTestFinished(() => notifier.stop());
  return notifier;
}

test('results of several hosts make one message, and an interruption or overlap is no recovery', async () => {
  const hook = await startReceiver();
  const notifier = notifierOf({ webhook: { url: hook.url } });
  notifier.observe([crit('a'), crit('b'), ok('c')]);
  notifier.observe([
    { ...ok('a'), outcome: 'interrupted' },
    { ...ok('b'), outcome: 'skipped', attempts: 0 },
  ]);
  expect(notifier.unsent).toBe(1);
  await eventually(() => hook.bodies()[0]?.notification.title).toBe('[crit] a and 1 other host, P: down');
});

test('a lasting problem is told again', async () => {
  const hook = await startReceiver();
  notifierOf({ webhook: { url: hook.url }, remind: '1s' }).observe([crit()]);
  await eventually(() => hook.bodies()[1]?.notification.title).toBe('[still crit] web1 P: down');
});

test('a notification that is refused for good makes way for the next', async () => {
  const hook = await startReceiver((reply, { body }) =>
    reply.writeHead(JSON.parse(body).status === 'ok' ? 200 : 400).end(),
  );
  const notifier = notifierOf({ webhook: { url: hook.url } });
  notifier.observe([crit()]);
  notifier.observe([ok()]);
  await eventually(() => hook.bodies().map(({ status }) => status)).toEqual(['crit', 'crit', 'crit', 'ok']);
});

test('waits grow from 1 s to 30 s, an outage is waited out, and a bad setup gets an hour', () => {
  expect([1, 2, 5, 6, 5000].map(waitAfter)).toEqual([1000, 2000, 16_000, 30_000, 30_000]);
  expect(isHopeless(new Failure('outage', ''), 1000, 1e10)).toBe(false);
  expect([3_599_000, 3_600_000].map((age) => isHopeless(new Failure('setup', ''), 9, age))).toEqual([false, true]);
});

test('a full queue drops from the probe that flaps, and keeps its order through a restart', () => {
  const memos = new Memos();
  const queue = new Queue(memos, 1);
  const push = (probe: string) => queue.push(newNotification('change', ok('web1', probe), [], 0));
  const dropped = ['RARE', ...Array(1004).fill('FLAPPING')].map(push);
  expect(dropped.filter(Boolean)).toHaveLength(5);
  const again = new Queue(memos, 1);
  expect([again.size, again.first()?.notification.result.probe]).toEqual([1000, 'RARE']);
});
