import { expect, test } from 'vitest';
import { site } from '../support/cli.ts';
import { startDaemon } from '../support/daemon.ts';

test('status does not show a probe that measured nothing as ok', async () => {
  const place = site({ 'default.yaml': 'probes: { NETWORK: { with: { exclude: ["*"] } } }' });
  await startDaemon(place);
  await expect.poll(async () => (await place.run('status')).stdout, { timeout: 60_000 }).toMatch(/NETWORK +- +skipped/);
});
