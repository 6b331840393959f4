import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, linkSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PROGRAM, probeAgent } from '../../support/cli.ts';
import { PATIENTLY, startDaemon } from '../../support/daemon.ts';
import { wallClock } from '../../support/wall-clock.ts';
import { jobSite, note } from './site.ts';

const LEGACY = { type: 'HEARTBEAT', cron: '0 3 * * *', user: userInfo().username, with: { grace: '30m' } };
const NOBODY = 65534;

function heartbeatSite(settings: object = { probes: { LEGACY } }) {
  const place = jobSite(settings);
  const reports = join(place.state, 'reports');
  mkdirSync(reports, { recursive: true });
  const args = (line: string, name = 'legacy') => ['wrap', name, ...place.flags, '--', 'sh', '-c', line];
  return { ...place, reports, args };
}

test('wrap leaves the input, output and exit status as they are', () => {
  const input = Buffer.from([0, 255, 13, 10]);
  const ended = spawnSync(process.execPath, [PROGRAM, ...heartbeatSite().args('cat; echo e >&2; exit 7')], { input });
  expect(ended).toMatchObject({ status: 7, stdout: input, stderr: Buffer.from('e\n') });
});

test('wrap passes a signal on, and ends by the signal that ended its command', async () => {
  const place = heartbeatSite();
  const child = spawn(process.execPath, [
    PROGRAM,
    ...place.args('trap "exit 9" TERM; echo; while :; do sleep 0.05; done'),
  ]);
  await once(child.stdout, 'data');
  child.kill('SIGTERM');
  expect(await once(child, 'exit')).toEqual([9, null]);
  for (const signal of ['TERM', 'KILL', 'PIPE']) {
    expect((await probeAgent(place.args(`kill -${signal} $$`))).code).toBe(`SIG${signal}`);
  }
});

test('wrap runs its command even if it cannot report, and fails as a shell does if there is none', async () => {
  const { dir } = heartbeatSite();
  const wrap = (...command: string[]) => probeAgent(['wrap', '--state', join(dir, 'none'), 'X', '--', ...command]);
  expect(await wrap('echo', '--help')).toMatchObject({ code: 0, stderr: expect.stringContaining('is not reported') });
  expect((await wrap('no-such-program')).code).toBe(127);
  expect((await probeAgent(['wrap', 'X'])).code).toBe(64);
});

test('a HEARTBEAT is crit when its job fails or is not heard from, and hears later what it missed', async () => {
  const place = heartbeatSite({ probes: { LEGACY }, jobs: { NEXT: { after: 'LEGACY', run: note('NEXT') } } });
  const clock = wallClock('2030-06-10T12:00Z');
  let daemon = await startDaemon(place, clock.env);
  await probeAgent(place.args('exit 3'), clock.env);
  await daemon.record({ event: 'probe_failed', status: 'crit', exit_code: 3 });
  await daemon.stop();

  clock.set('2030-06-11T03:00:01Z');
  await probeAgent(place.args('true'), clock.env);
  clock.set('2030-06-11T09:00Z');
  daemon = await startDaemon(place, clock.env);
  await place.hasRun('NEXT');
  clock.set('2030-06-12T03:31Z');
  await daemon.record({ event: 'probe_failed', probe: 'LEGACY' });
  expect(await place.json('history', 'LEGACY')).toMatchObject([
    { status: 'crit', message: 'exited 3' },
    { status: 'ok', time: expect.stringMatching(/^2030-06-11T03:0/) },
    { status: 'crit', message: 'no report of the run at 2030-06-12 03:00:00 within its grace of 30m' },
  ]);
  expect(readdirSync(place.reports)).toEqual([]);
});

test('the late report of an earlier run does not stand in for one that is missing', async () => {
  const place = heartbeatSite();
  const clock = wallClock('2030-06-10T01:00Z');
  const first = await startDaemon(place, clock.env);
  await place.shows([]);
  await first.stop();
  clock.set('2030-06-10T03:00:01Z');
  await probeAgent(place.args('true'), clock.env);
  clock.set('2030-06-11T09:00Z');
  const daemon = await startDaemon(place, clock.env);
  await daemon.record({ event: 'probe_failed' });
  expect((await place.json('history', 'LEGACY')).map(({ status }) => status)).toEqual(['crit', 'crit']);
});

test('a report is dropped unless root or the named user wrote it', async () => {
  const place = heartbeatSite({ probes: { LEGACY, ROOTS: { type: 'HEARTBEAT', every: 'day' } } });
  const report = (name: string, more = {}) =>
    JSON.stringify({ version: 1, name, started: Date.now(), duration_ms: 1, exit_code: 0, ...more });
  const write = (path: string, text: string) => writeFileSync(path, text, { mode: 0o644 });
  write(join(place.reports, 'other.json'), report('ROOTS'));
  if (process.getuid?.() === 0) chownSync(join(place.reports, 'other.json'), NOBODY, NOBODY);
  write(join(place.dir, 'elsewhere'), report('LEGACY'));
  symlinkSync(join(place.dir, 'elsewhere'), join(place.reports, 'symlink.json'));
  linkSync(join(place.dir, 'elsewhere'), join(place.reports, 'link.json'));
  write(join(place.reports, 'cut.json'), report('LEGACY').slice(0, -5));
  write(join(place.reports, 'future.json'), report('LEGACY', { started: Date.now() + 1e9 }));
  write(join(place.reports, 'typo.json'), report('LEGACI'));
  const daemon = await startDaemon(place);
  await expect.poll(() => readdirSync(place.reports), PATIENTLY).toEqual([]);
  expect(daemon.output.stdout).toContain('may not report to ROOTS; only root may');
  expect(daemon.output.stdout).toContain('there is no HEARTBEAT named LEGACI');
  expect(await place.json('status')).toEqual([]);
});
