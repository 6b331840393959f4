import { expect, onTestFinished, test } from 'vitest';
import { alertsOf, NO_RULES } from '../../src/alerting/alerts.ts';
import { Failure, shouldDrop } from '../../src/alerting/failure.ts';
import { newNotification } from '../../src/alerting/notification.ts';
import { Pipeline } from '../../src/alerting/pipeline.ts';
import { Queue } from '../../src/alerting/queue.ts';
import { alertingState } from '../../src/alerting/state.ts';
import { backoffMs } from '../../src/base/backoff.ts';
import { StateStore } from '../../src/store/state.ts';
import { good } from '../config/kit.ts';
import { startReceiver } from '../support/receiver.ts';
import { eventually } from './rig.ts';

const ok = (host = 'web1', probe = 'P') => ({
  time: new Date().toISOString(),
  host,
  probe,
  status: 'ok',
  message: '',
  outcome: 'success',
  attempts: 1,
});
const crit = (host?: string) => ({ ...ok(host), status: 'crit', findings: [{ status: 'crit', message: 'down' }] });

function pipelineOf(channel: object, isMuted = () => false) {
  const source = { ...NO_RULES, exists: () => true, isMuted, current: () => alertsOf(crit()) };
  const pipeline = new Pipeline({
    source,
    state: alertingState(new StateStore()),
    log: { write() {} },
    place: { kit: '/' },
    commit() {},
  });
  pipeline.apply(good(JSON.stringify({ notify: [channel] })).config.notify);
  onTestFinished(() => pipeline.stop());
  return Object.assign(pipeline, { observe: (results) => pipeline.notify(results.map(alertsOf), Date.now()) });
}

test('results of several hosts make one message, and an interruption or overlap is no recovery', async () => {
  const hook = await startReceiver();
  const pipeline = pipelineOf({ webhook: { url: hook.url } });
  pipeline.observe([crit('a'), crit('b'), ok('c')]);
  pipeline.observe([
    { ...ok('a'), outcome: 'interrupted' },
    { ...ok('b'), outcome: 'skipped', attempts: 0 },
  ]);
  expect(pipeline.unsent).toBe(1);
  await eventually(() => hook.bodies()[0]?.notification.title).toBe('[crit] a and 1 other host, P: down');
});

test('a lasting problem is notified again', async () => {
  const hook = await startReceiver();
  pipelineOf({ webhook: { url: hook.url }, remind: '1s' }).observe([crit()]);
  await eventually(() => hook.bodies()[1]?.notification.title).toBe('[still crit] web1 P: down');
});

test('a notification that is refused for good makes way for the next', async () => {
  const hook = await startReceiver((reply, { body }) =>
    reply.writeHead(JSON.parse(body).status === 'ok' ? 200 : 400).end(),
  );
  const pipeline = pipelineOf({ webhook: { url: hook.url } });
  pipeline.observe([crit()]);
  pipeline.observe([ok()]);
  await eventually(() => hook.bodies().map(({ status }) => status)).toEqual(['crit', 'crit', 'crit', 'ok']);
});

test('a receiver that answers with Retry-After is not tried sooner', async () => {
  const times: number[] = [];
  const hook = await startReceiver((reply) => {
    times.push(performance.now());
    reply.writeHead(times.length === 1 ? 429 : 200, { 'Retry-After': '2' }).end();
  });
  pipelineOf({ webhook: { url: hook.url } }).observe([crit()]);
  await eventually(() => times.length).toBe(2);
  expect(times[1] - times[0]).toBeGreaterThan(1900);
});

test('while a probe is muted, only a channel that tracks alerts gets its recovery', async () => {
  const hook = await startReceiver();
  let isMuted = false;
  const pipelines = ['webhook', 'alertmanager'].map((kind) => pipelineOf({ [kind]: { url: hook.url } }, () => isMuted));
  for (const pipeline of pipelines) pipeline.observe([crit()]);
  isMuted = true;
  for (const pipeline of pipelines) pipeline.observe([ok(), crit('web2')]);
  expect(pipelines.map(({ unsent }) => unsent)).toEqual([1, 2]);
  const posted = () => hook.bodies().filter(Array.isArray).flat();
  await eventually(() => posted().map(({ labels, endsAt }) => [labels.host, Date.parse(endsAt) > Date.now()])).toEqual([
    ['web1', true],
    ['web1', false],
  ]);
});

test('waits grow from 1 s to 30 s, an outage is waited out, and a bad setup gets an hour', () => {
  expect([1, 2, 5, 6, 5000].map((failures) => backoffMs(failures))).toEqual([1000, 2000, 16_000, 30_000, 30_000]);
  expect(shouldDrop(new Failure('outage', ''), 1000, 1e10)).toBe(false);
  expect([3_599_000, 3_600_000].map((age) => shouldDrop(new Failure('setup', ''), 9, age))).toEqual([false, true]);
});

test('a full queue drops from the probe that flaps, and keeps its order through a restart', () => {
  const stored = alertingState(new StateStore()).queue(1);
  const queue = new Queue(stored);
  const push = (probe: string) => queue.push(newNotification('change', alertsOf(ok('web1', probe)), [], 0));
  const dropped = ['RARE', ...Array(1004).fill('FLAPPING')].map(push);
  expect(dropped.flat()).toHaveLength(5);
  const again = new Queue(stored);
  expect([again.size, again.first()?.notification.result.probe]).toEqual([1000, 'RARE']);
});
