import { expect, test } from 'vitest';
import { site } from '../../support/cli.ts';

test('a built-in whose named devices match nothing is not ok', async () => {
  const probes = {
    DISK_IO: { with: { devices: ['nosuchdisk'] } },
    DISK_SPACE: { with: { mounts: ['/no/such/*'] } },
    NETWORK: { with: { interfaces: ['nosuchlink'] } },
  };
  const kit = JSON.stringify({ defaults: { retries: 0 }, probes });
  const { stdout } = await site({ 'default.yaml': kit }).run('once', '--json');
  const results = stdout.trim().split('\n');
  const failure = { status: 'unknown', message: expect.stringContaining('no matching') };
  expect(results.map((line) => JSON.parse(line))).toMatchObject([failure, failure, failure]);
});
