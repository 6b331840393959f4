import { mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { site } from '../support/cli.ts';
import { linesOf, PATIENTLY, spawnDaemon, startDaemon } from '../support/daemon.ts';

const GOOD = 'probes:\n  UPTIME: { every: 1s }\n';
const BAD = 'probes:\n  UPTIME: { evry: 1s }\n';
const succeeded = (probe: string) => ({ event: 'probe_succeeded', probe });

test('an edit and a dropped-in script take effect by themselves', async () => {
  const place = site({ 'default.yaml': GOOD });
  const daemon = await startDaemon(place);
  place.write({ 'local.yaml': 'probes: { LOAD: true }', 'probes/every_minute/answer.sh': '#!/bin/sh\necho 42\n' });
  await daemon.record(succeeded('LOAD'));
  expect((await daemon.record(succeeded('ANSWER'))).msg).toBe('ANSWER ok: value 42');
});

test('a script that is moved is rescheduled, and one that is removed stops', async () => {
  const place = site({ 'default.yaml': GOOD, 'probes/hourly/a.sh': '#!/bin/sh\necho 1\n' });
  const daemon = await startDaemon(place);
  mkdirSync(join(place.kit, 'probes/every_1s'));
  renameSync(join(place.kit, 'probes/hourly/a.sh'), join(place.kit, 'probes/every_1s/a.sh'));
  daemon.child.kill('SIGHUP');
  await daemon.record(succeeded('A'), 3);

  rmSync(join(place.kit, 'probes/every_1s/a.sh'));
  expect((await place.run('reload')).stdout).toBe('Reloaded: 1 probe.\n');
  expect((await place.json('status')).map(({ probe }) => probe)).toEqual(['UPTIME']);
});

test('a bad kit fails the reload, and the agent goes on as it was, also after a restart', async () => {
  const place = site({ 'default.yaml': GOOD });
  const first = await startDaemon(place);
  place.write({ 'default.yaml': BAD });
  expect(await place.run('reload')).toMatchObject({ code: 78, stderr: expect.stringContaining('default.yaml:2:13') });
  await first.record(succeeded('UPTIME'), first.records(succeeded('UPTIME')).length + 1);
  await first.stop();

  const second = await startDaemon(place);
  expect(second.records({ event: 'config_rejected' })).toMatchObject([{ level: 'crit' }]);
  await second.record(succeeded('UPTIME'));
  expect((await place.run('status')).stdout).toMatch(/last good config.*evry.*UPTIME +ok/s);

  place.write({ 'default.yaml': GOOD });
  expect((await place.run('reload')).code).toBe(0);
  expect((await place.run('status')).stdout).not.toContain('last good config');
});

test('a bad kit with no last good config exits 78', async () => {
  const daemon = spawnDaemon(site({ 'default.yaml': BAD }));
  expect(await daemon.exited).toBe(78);
  expect(daemon.output.stderr).toMatch(/^\S*default.yaml:2:13: unknown key "evry".*"every"\?\n$/);
});

test('a reload leaves unchanged probes in their runs, and interrupts those that left', async () => {
  const slow = (name: string) =>
    `  ${name}: { every: 6h, run: 'echo ${name} >> ../runs; until [ -e ../go ]; do sleep 0.1; done' }\n`;
  const place = site({ 'default.yaml': `probes:\n${slow('STAYS')}${slow('LEAVES')}` });
  const daemon = await startDaemon(place);
  const runs = () => linesOf(join(place.dir, 'runs')).sort();
  await expect.poll(runs, PATIENTLY).toEqual(['LEAVES', 'STAYS']);

  place.write({ 'default.yaml': `probes:\n${slow('STAYS')}` });
  await place.run('reload');
  await daemon.record({ event: 'probe_interrupted', probe: 'LEAVES' });
  place.write({ '../go': '' });
  await daemon.record(succeeded('STAYS'));
  expect(runs()).toEqual(['LEAVES', 'STAYS']);
});

test('a new hostname takes effect on a reload', async () => {
  const place = site({ 'default.yaml': GOOD });
  await startDaemon(place);
  place.write({ 'local.yaml': 'hostname: renamed' });
  await place.run('reload');
  await expect.poll(() => place.json('status'), PATIENTLY).toMatchObject([{ host: 'renamed' }]);
});
