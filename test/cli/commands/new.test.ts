import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { lintScripts } from '../../../src/probes/scripts/lint.ts';
import { site } from '../../support/cli.ts';

test('a new script works under the agent and by hand', async () => {
  const { kit, run, json } = site();
  const { code, stdout } = await run('new', 'mail-queue', '--every', 'hour');
  const path = join(kit, 'probes/top_of_the_hour/probe_MAIL_QUEUE.sh');
  expect(code).toBe(0);
  expect(stdout).toContain(path);
  expect(stdout).toContain('probe-agent once MAIL_QUEUE');
  const [result] = await json('once', 'MAIL_QUEUE');
  expect(result).toMatchObject({ status: 'ok', samples: [{ name: 'entries' }] });
  expect(result.warnings).toBeUndefined();
  expect(execFileSync(path, { encoding: 'utf8' })).toMatch(/^entries\{folder=\/etc\}=\d+\n$/);
  expect(await lintScripts([path])).toEqual([]);
});

test.each([
  ['Daily', 'daily_at_midnight'],
  ['15s', 'every_15s'],
])('--every %s writes to %s', async (every, folder) => {
  const { kit, run } = site();
  await run('new', 'A', '--every', every);
  expect(existsSync(join(kit, 'probes', folder, 'probe_A.sh'))).toBe(true);
});

test('a name that is taken is refused', async () => {
  const { kit, run } = site({ 'default.yaml': 'probes: { CPU: true }', 'probes/every_minute/probe_A.sh': 'mine' });
  for (const args of [['A'], ['a', '--every', 'day'], ['cpu']]) {
    expect(await run('new', ...args)).toMatchObject({ code: 1, stderr: expect.stringContaining('is already') });
  }
  expect(readFileSync(join(kit, 'probes/every_minute/probe_A.sh'), 'utf8')).toBe('mine');
});

test.each([[['../A']], [['A', '--every', '5']], [['A', '--every', '../x']]])('%j is bad usage', async (args) => {
  const { kit, run } = site();
  expect((await run('new', ...args)).code).toBe(64);
  expect(existsSync(join(kit, 'probes'))).toBe(false);
});
