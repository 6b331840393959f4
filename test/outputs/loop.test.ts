import { rmSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { DAY, MINUTE } from '../../src/base/text/quantity.ts';
import type { Result } from '../../src/model/result.ts';
import type { Batch, Output, SendResult } from '../../src/outputs/output.ts';
import { Outputs } from '../../src/outputs/outputs.ts';
import { parseRetryAfter } from '../../src/system/net/http-exchange.ts';
import { recordingLog } from '../cortex/intake/rig.ts';
import { KEEP, minutes, NOON, writer } from '../store/fixture.ts';
import { PATIENTLY } from '../support/daemon.ts';

const SENT: SendResult = { kind: 'sent' };
const DOWN: SendResult = { kind: 'retry', reason: 'connection refused' };

function receiver(
  answer: (batch: Batch, call: number) => SendResult | Promise<SendResult> = () => SENT,
  more: Partial<Output> = {},
) {
  const [got, calls] = [[] as Result[], [] as number[]];
  const output: Output = {
    limits: { results: 16, length: 2 ** 20 },
    startsWith: 'oldest',
    send: async (batch) => {
      const given = await answer(batch, calls.push(performance.now()));
      if (given.kind === 'sent') got.push(...batch.results);
      return given;
    },
    ...more,
  };
  return { got, calls, output };
}

async function start(own: ReturnType<typeof writer>, receivers: Record<string, { output: Output }>) {
  const log = recordingLog();
  const outputs = new Outputs({
    store: own.store,
    commit: () => own.store.commit(),
    log,
    pace: { batchDelayMs: 30, firstWaitMs: 10, longestWaitMs: 40 },
  });
  await outputs.apply(
    Object.entries(receivers).map(([name, { output }]) => ({ name, settings: 1, open: async () => output })),
  );
  onTestFinished(() => outputs.stop());
  const drained = (index = 0) => expect.poll(() => outputs.health()[index].backlog, PATIENTLY).toBe(0);
  return { outputs, log, drained };
}

test('results that are committed close together go in one batch', async () => {
  const [own, to] = [writer(), receiver()];
  const { outputs, drained } = await start(own, { to });
  for (const one of minutes(10)) {
    own.record([one]);
    outputs.nudge();
  }
  await drained();
  expect([to.got, to.calls.length]).toEqual([minutes(10), 1]);
});

test('an outage is logged once and its end once, and Retry-After is obeyed', async () => {
  const own = writer();
  own.record(minutes(40));
  const to = receiver((_, call) =>
    call === 1 ? { ...DOWN, afterMs: 300 } : call < 5 ? Promise.reject(new Error('no')) : SENT,
  );
  const { log, drained } = await start(own, { to });
  await drained();
  expect(to.got).toEqual(minutes(40));
  expect(to.calls[1] - to.calls[0]).toBeGreaterThan(290);
  expect(log.said('output_failing')).toEqual(['Cannot send to to: connection refused; results wait in the store']);
  expect(log.said('output_recovered')).toEqual(['Sending to to works again, with 24 results still to send']);
});

test('an output that hangs delays no other, and no stop', async () => {
  const own = writer();
  own.record(minutes(40));
  const hung = receiver(undefined, {
    send: (_, signal) => new Promise((done) => signal.addEventListener('abort', () => done(DOWN))),
  });
  const { outputs, log, drained } = await start(own, { hung, well: receiver() });
  await drained(1);
  expect(outputs.health()[0].backlog).toBe(40);
  await outputs.stop();
  expect(log.said('output_failing')).toEqual([]);
});

test('a refused batch is halved until only the bad result is left out', async () => {
  const own = writer();
  const results = minutes(50);
  own.record(results);
  const isBad = ({ time }: Result) => time === results[21].time;
  const to = receiver((batch) => (batch.results.some(isBad) ? { kind: 'refused', reason: 'HTTP 400' } : SENT));
  const { outputs, log, drained } = await start(own, { to });
  await drained();
  expect(to.got).toEqual(results.filter((one) => !isBad(one)));
  expect(to.calls.length).toBeLessThan(20);
  expect(outputs.health()[0]).toMatchObject({ refused: 1, dropped: 0 });
  expect(log.said('output_refused')).toEqual([`to refused 1 result: CPU at ${results[21].time}: HTTP 400`]);
});

test('a restart goes on from the cursor, and a new store is sent from its start', async () => {
  const to = receiver();
  const life = async (results: Result[], dir?: string) => {
    const own = writer(dir);
    own.record(results);
    const { outputs, drained } = await start(own, { to });
    await drained();
    await outputs.stop();
    own.store.close();
    return own;
  };
  const all = minutes(30);
  const { dir, path } = await life(all.slice(0, 20));
  await life(all.slice(20, 25), dir);
  rmSync(path);
  await life(all.slice(25), dir);
  expect(to.got).toEqual(all);
});

test('what retention drops unsent is counted and logged, but not what went before the output came', async () => {
  const own = writer();
  const retain = (now: number) => own.settle(now, { ...KEEP, ageMs: DAY });
  own.record([...minutes(7, NOON - 9 * DAY), ...minutes(1, NOON - 5 * DAY)]);
  retain(NOON - 5 * DAY);
  let isUp = true;
  const to = receiver(() => (isUp ? SENT : DOWN));
  const { outputs, log, drained } = await start(own, { to });
  await drained();
  isUp = false;
  own.record([...minutes(30, NOON - 4 * DAY), ...minutes(3)]);
  retain(NOON + 3 * MINUTE);
  isUp = true;
  outputs.nudge();
  await drained();
  expect(to.got.slice(1)).toEqual(minutes(3));
  expect(outputs.health()[0].dropped).toBe(30);
  expect(log.said('output_dropped')).toEqual(['Retention dropped 30 results that had not been sent to to']);
});

test('an output that starts with the next result leaves history alone', async () => {
  const own = writer();
  own.record(minutes(5));
  const to = receiver(undefined, { startsWith: 'next' });
  const { drained } = await start(own, { to });
  own.record(minutes(2, NOON + DAY));
  await drained();
  expect(to.got).toEqual(minutes(2, NOON + DAY));
});

test.each([
  ['120', 120_000],
  ['Thu, 01 Jan 1970 00:01:00 GMT', 50_000],
  ['Thu, 01 Jan 1970 00:00:01 GMT', 0],
  ['soon', undefined],
])('Retry-After: %s', (header, ms) => {
  expect(parseRetryAfter(header, 10_000)).toBe(ms);
});
