import { expect, test } from 'vitest';
import { site } from '../support/cli.ts';
import { startDaemon } from '../support/daemon.ts';
import { releasedProgram } from '../support/released.ts';

test('with a bad kit, the agent runs on the last good config that the release saved', async () => {
  const place = site({ 'default.yaml': 'probes: { BAD: { run: exit 1, every: 1s, retries: 0 } }' });
  await (await startDaemon({ ...place, program: releasedProgram() })).stop();
  place.write({ 'default.yaml': 'probes: [' });
  const daemon = await startDaemon(place);
  expect(await daemon.record({ event: 'probe_failed' }, 2)).toMatchObject({ probe: 'BAD', status: 'unknown' });
  expect(daemon.records({ event: 'config_rejected' })).toHaveLength(1);
});
