import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writer } from '../../store/fixture.ts';
import { site } from '../../support/cli.ts';

async function imported(probe: string, value: (hour: number) => number, yaml = '') {
  const here = site({ 'default.yaml': `hostname: web1\n${yaml}` });
  const lines = Array.from({ length: 49 }, (_, hour) => `${1.7e9 + hour * 3600} web1 ${probe} ${value(hour)}\n`);
  writeFileSync(join(here.dir, 'cache'), lines.join(''));
  expect((await here.run('import', join(here.dir, 'cache'))).code).toBe(0);
  return here;
}

test('old imported disk history is forecast to 100, from its last sample', async () => {
  const { json, run } = await imported('DISK_SPACE', (hour) => 26 + hour / 2);
  expect(await json('forecast', 'disk_space')).toMatchObject([
    { name: 'value', labels: {}, hours_until_limit: 100, limit: 100, limit_source: 'percent' },
  ]);
  expect(await json('forecast', 'DISK_SPACE', '--limit', '90')).toMatchObject([{ hours_until_limit: 80 }]);
  expect(await json('forecast', 'DISK_SPACE', '--limit', '45')).toMatchObject([{ hours_until_limit: 0 }]);
  expect((await run('forecast', 'DISK_SPACE')).stdout).toMatch(/>= 100 \(percent\) +4d4h/);
});

test("the probe's crit condition gives the limit and its side", async () => {
  const yaml = 'probes:\n  LEFT: { run: echo 1, warn: value < 300, crit: value < 100 }\n';
  const { json } = await imported('LEFT', (hour) => 980 - 10 * hour, yaml);
  expect(await json('forecast', 'LEFT')).toMatchObject([
    { hours_until_limit: 40, limit_side: 'below', limit_source: 'crit' },
  ]);
});

test('says when no limit is known, and refuses bad usage', async () => {
  const { json, run } = await imported('QUEUE', (hour) => hour);
  expect(await json('forecast', 'QUEUE')).toMatchObject([{ hours_until_limit: null, reason: 'no_limit' }]);
  for (const args of [['NOPE'], ['QUEUE', '--limit', 'lots'], ['QUEUE', '--sample', 'nope']]) {
    expect(await run('forecast', ...args)).toMatchObject({ code: 64, stderr: expect.stringContaining(args.at(-1)) });
  }
});

test('once DISK_SPACE forecasts from the stored history', async () => {
  const { json, run, dir } = site({ 'default.yaml': 'probes:\n  DISK_SPACE: { with: { mounts: [/] } }\n' });
  const sample = async (name: string) => (await json('once', 'DISK_SPACE'))[0].samples.find((one) => one.name === name);
  expect(await sample('hours_until_full')).toBeUndefined();
  const [result] = await json('once', 'DISK_SPACE');
  const used = result.samples.find(({ name }) => name === 'used_percent').value;
  const { record } = writer(join(dir, 'state'));
  for (let ago = 48; ago > 0; ago--) {
    const samples = [
      { name: 'used_percent', unit: '%', labels: { mount: '/' }, value: used - (ago * (100 - used)) / 200 },
    ];
    record([{ ...result, run_id: `r${ago}`, time: new Date(Date.now() - ago * 3_600_000).toISOString(), samples }]);
  }
  expect((await sample('hours_until_full')).value / 200).toBeCloseTo(1, 1);
  expect((await run('forecast', 'DISK_SPACE')).stdout).toContain('/ used_percent');
});
