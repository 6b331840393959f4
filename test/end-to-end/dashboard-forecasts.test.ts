import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Site } from '../../scripts/demo/site.ts';
import { DAY, HOUR, MINUTE } from '../../src/base/text/quantity.ts';
import type { Result, Sample } from '../../src/model/result.ts';
import { newRunId } from '../../src/probes/runner/run-id.ts';
import { jsonLines, PROGRAM, probeAgent } from '../support/cli.ts';
import { card, eventually, row, sharedBrowser, textOf, textsOf } from './dashboard/browser.ts';

const NOW = Date.now();
const MEASURED = NOW - 20 * HOUR;
const site = new Site(PROGRAM);
const mount = `${site.dir}/disk`;
const { visit } = sharedBrowser();

/** Half full now, three days after a cleanup. A week adds 21 points, and the cleanup takes 16 of them. */
const weekly = (day: number) => 50 + (5 * day) / 7 + (16 * (((((day + 3) % 7) + 7) % 7) - 3)) / 7;
const used = (at: string, value: number): Sample => ({ name: 'used_percent', value, unit: '%', labels: { mount: at } });
const left = (at: string, value: number): Sample => ({ ...used(at, value), name: 'hours_until_full', unit: 'h' });
const result = (probe: string, time: number, samples: Sample[]): Result => ({
  ...{ time: new Date(time).toISOString(), host: 'db1', probe, run_id: newRunId(time), attempts: 1, duration_ms: 1 },
  ...{ outcome: 'success', status: 'ok', message: 'earlier', samples },
});

function* past() {
  for (let age = 29 * DAY; age > 0; age -= HOUR)
    yield result('DISK_SPACE', NOW - age, [used(mount, weekly(-age / DAY))]);
  yield result('DAILY', MEASURED, [used('/daily', 94), left('/daily', 24)]);
  yield result('LATER', MEASURED, [used('/later', 80), left('/later', 30)]);
  for (let hour = 23; hour >= 0; hour--) {
    const samples = Array.from({ length: 30 }, (_, index) => used(`/m${index + 10}`, index === 27 ? 70 - hour : 20));
    yield result('MANY', NOW - hour * HOUR - MINUTE, samples);
  }
}

beforeAll(async () => {
  mkdirSync(mount);
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=4m', 'tmpfs', mount]);
  writeFileSync(`${mount}/half`, Buffer.alloc(2 * 1024 * 1024));
  await site.startCortex();
  // Each of these has had its success of the day, so only DISK_SPACE runs.
  const done = (time: number) =>
    `{ run: "false", every: day, at: "${new Date(time - MINUTE).toISOString().slice(11, 16)}" }`;
  site.write({
    'kit/default.yaml': `timezone: UTC
probes:
  DISK_SPACE: { every: 1h, with: { mounts: [${mount}] } }
  DAILY: ${done(MEASURED)}
  LATER: ${done(MEASURED)}
  MANY: ${done(NOW - MINUTE)}
${site.outputs}`,
  });
  site.remember('db1', past());
  await site.startAgent('db1', 'kit');
});
afterAll(async () => {
  await site.stop('db1');
  execFileSync('umount', [mount]);
  await site.close();
});

test('time left counts from now, and the soonest disk comes first', async () => {
  const page = await visit(site, '/filling');
  await textsOf(page.locator('tbody strong')).toEqual([
    expect.stringMatching(/^(4 h|3 h 5\d min)$/),
    expect.stringMatching(/^(10|9) h/),
    expect.any(String),
  ]);
  await textOf(row(page, '/daily')).toContain('20 h');
});

test('Filling up, each chart and the command give the same, right answer for a disk with a weekly cleanup', async () => {
  let truth = 0;
  while (weekly(truth / 24) < 100) truth++;
  const page = await visit(site, '/filling');
  const shown = await row(page, mount).locator('strong').textContent();
  const get = async (path: string) => (await page.request.get(`/api/v1${path}`)).json();
  const listed = (await get('/filling')).items.find(({ labels }) => labels.mount === mount).hours_until_full;
  expect(Math.abs(listed - truth)).toBeLessThan(24);
  for (const since of ['6h', '7d', '30d']) {
    const forecast = async () =>
      (await get(`/hosts/db1/probes/DISK_SPACE/series?name=used_percent&since=${since}`)).series[0]?.forecast;
    await eventually(async () => (await forecast())?.latest_hours).toBeGreaterThan(truth);
    expect((await forecast()).earliest_hours).toBeLessThan(truth);
    expect((await forecast()).hours_until_limit).toBeCloseTo(listed, 0);
    await page.goto(`/hosts/db1/probes/DISK_SPACE?since=${since}`);
    await textOf(card(page, 'used_percent')).toContain(`reaches 100% in ${shown} (`);
  }
  for (const flags of [site.flags('db1', 'kit'), site.flags('cortex', 'cortex-kit')]) {
    const args = ['forecast', 'DISK_SPACE', '--sample', 'used_percent', '--json', '--host', 'db1', ...flags];
    expect(jsonLines((await probeAgent(args)).stdout)[0].hours_until_limit).toBeCloseTo(listed, 0);
  }
});

test('the one mount of thirty that grows has its forecast', async () => {
  const page = await visit(site, '/hosts/db1/probes/MANY?since=24h');
  await textOf(card(page, 'used_percent')).toContain('/m37 reaches 100% in');
});

test("a silent host's disk stays in the list, marked stale", async () => {
  await site.stop('db1');
  await site.stop();
  await site.startCortex('silent_after: 1s\n');
  const page = await visit(site, '/filling');
  await textOf(row(page, '/daily')).toMatch(/94%.*stale/);
});
