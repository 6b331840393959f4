import { expect, test } from 'vitest';
import { site } from '../../support/cli.ts';
import { startDaemon } from '../../support/daemon.ts';

const kit = (settings: object) => site({ 'default.yaml': JSON.stringify(settings) });

test('eight long daily scripts leave room for a frequent one', async () => {
  const long = Array.from({ length: 8 }, (_, n) => [`DAILY_${n}`, { run: 'exec sleep 600', every: 'day' }]);
  const daemon = await startDaemon(
    kit({ probes: { ...Object.fromEntries(long), QUICK: { run: 'true', every: '1s' } } }),
  );
  expect(await daemon.record({ probe: 'QUICK', event: 'probe_succeeded' }, 4)).toMatchObject({ status: 'ok' });
});

test('a run that finds no place says that it is queued, and its status changes', async () => {
  const probes = { LONG: { run: 'exec sleep 600', every: 'day' }, QUICK: { run: 'true', every: '1s' } };
  const daemon = await startDaemon(kit({ concurrency: 1, probes }));
  const change = await daemon.record({ probe: 'QUICK', event: 'status_changed', status: 'unknown' });
  expect(JSON.stringify(change)).toContain('queued for');
  expect(JSON.stringify(daemon.records({ probe: 'QUICK' }))).not.toContain('still going');
});
