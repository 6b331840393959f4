import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { jsonLines, probeAgent, site } from '../support/cli.ts';
import { linesOf, PATIENTLY, startDaemon } from '../support/daemon.ts';

const kit = (probes: object, rest: object = {}) => site({ 'default.yaml': JSON.stringify({ ...rest, probes }) });

test('a failure is retried, logged once with its cause, stored and not checkpointed', async () => {
  const place = kit({ BAD: { run: 'echo why >&2; exit 7', every: '6h', retries: 2, retry_delay: '10ms' } });
  const daemon = await startDaemon(place);
  await daemon.record({ event: 'status_changed' });
  await daemon.stop();
  expect(daemon.records({ probe: 'BAD' })).toMatchObject([
    { event: 'probe_retrying', level: 'warning', attempt: 1 },
    { event: 'probe_retrying', level: 'warning', attempt: 2 },
    { event: 'probe_failed', level: 'err', outcome: 'failure', status: 'unknown', error_kind: 'exit', exit_code: 7 },
    { event: 'status_changed', status: 'unknown', previous_status: 'ok' },
  ]);
  expect(jsonLines(readFileSync(join(place.logs, 'probe-agent.log'), 'utf8'))).toEqual(daemon.records());
  expect(await place.json('history', 'BAD')).toMatchObject([
    { attempts: 3, error: { stderr: expect.stringContaining('why') }, earlier_attempts: [{}, {}] },
  ]);
  expect(await place.json('checkpoints')).toEqual([]);
});

test('with every place taken, built-ins go on, and a probe never overlaps itself', async () => {
  const slow = { run: 'echo run >> ../runs; sleep 60', every: '1s', timeout: '2m' };
  const place = kit({ SLOW: slow, SLOWER: slow, LOAD: { every: '1s' } }, { concurrency: 1 });
  const daemon = await startDaemon(place);
  await daemon.record({ event: 'probe_skipped', probe: 'SLOW', outcome: 'skipped' });
  await daemon.record({ event: 'probe_succeeded', probe: 'LOAD' }, 3);
  expect(linesOf(join(place.dir, 'runs'))).toHaveLength(1);
});

test('a probe that waits to retry gives up its place', async () => {
  const place = kit({ A: { run: 'exit 1', retry_delay: '1h' }, B: { run: 'echo 1', every: '1s' } }, { concurrency: 1 });
  const daemon = await startDaemon(place);
  await daemon.record({ event: 'probe_retrying', probe: 'A' });
  await daemon.record({ event: 'probe_succeeded', probe: 'B' }, 2);
  expect(await daemon.stop()).toBe(0);
});

test('`for` holds a change back across a restart, failures included', async () => {
  const place = kit({ P: { run: 'cat ../value', every: 'year', at: '23:59', for: 2, crit: 'value > 5', retries: 0 } });
  const observe = async (value: string) => {
    writeFileSync(join(place.dir, 'value'), value);
    return (await place.json('trigger', 'P', '--force'))[0];
  };
  const first = await startDaemon(place);
  expect(await place.json('trigger', 'P')).toMatchObject([{ outcome: 'failure', status: 'ok' }]);
  await observe('1');
  expect(await observe('9')).toMatchObject({ status: 'ok', message: 'value 9 > 5 (crit for 1 of 2 runs)' });
  await first.stop();
  expect(first.records({ event: 'status_changed' })).toEqual([]);

  const second = await startDaemon(place);
  expect(await observe('8')).toMatchObject({ status: 'crit', findings: [{ name: 'value', status: 'crit' }] });
  expect(await second.record({ event: 'status_changed' })).toMatchObject({
    level: 'crit',
    msg: 'P is now crit (was ok): value 8 > 5',
  });
});

test('what a host lacks, and a warning that repeats, are each said once', async () => {
  const place = kit({ LOAD: { every: '1s' } });
  place.write({ 'probes/every_1s/sloppy.sh': '#!/bin/bash\ncat /no/such/file\necho 1\n' });
  const daemon = await startDaemon({ flags: [...place.flags, '--host-root', place.kit] });
  await daemon.record({ event: 'probe_succeeded', probe: 'SLOPPY', status: 'ok' }, 3);
  expect(daemon.records({ probe: 'LOAD' })).toMatchObject([{ event: 'probe_skipped' }]);
  expect(daemon.records({ event: 'probe_warning' })).toMatchObject([{ probe: 'SLOPPY', line: 2 }]);
});

test('an entry that names nothing fails only itself', async () => {
  const daemon = await startDaemon(kit({ NO_SUCH: true, LOAD: true }));
  await daemon.record({ event: 'probe_succeeded', probe: 'LOAD' });
  expect(await daemon.record({ event: 'probe_failed' })).toMatchObject({ probe: 'NO_SUCH', error_kind: 'not_found' });
});

test('a second daemon on the same state is refused, and the first still answers', async () => {
  const place = kit({ LOAD: true });
  const state = join(place.dir, 'too long for a socket address '.repeat(5));
  const flags = ['--config', place.kit, '--state', state];
  await startDaemon({ flags });
  expect(await probeAgent(['run', ...flags])).toMatchObject({ stderr: expect.stringContaining('already') });
  expect((await probeAgent(['trigger', 'LOAD', ...flags])).code).toBe(0);
});

test('a result goes stale once the agent has stopped', async () => {
  const place = kit({ LOAD: { every: '1s', timeout: '1s', retries: 0 } });
  const daemon = await startDaemon(place);
  await expect.poll(() => place.json('status'), PATIENTLY).toMatchObject([{ probe: 'LOAD', stale: false }]);
  await daemon.stop();
  await expect.poll(() => place.json('status'), PATIENTLY).toMatchObject([{ stale: true }]);
  expect((await place.run('status')).stdout).toMatch(/not running.*\(stale\)/s);
  expect(await place.run('trigger', 'LOAD')).toMatchObject({ code: 69, stderr: expect.stringContaining('no agent') });
});
