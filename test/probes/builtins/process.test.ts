import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Host } from '../../../src/system/host/host.ts';
import { scratch } from '../../support/scratch.ts';
import { fixtureHost, probe, values } from './fixture-host.ts';

const PATIENT = { timeout: 30_000 };

function entry(pid: number, comm: string, { state = 'S', args = [comm], uid = 0, ticks = 0, start = 5 } = {}) {
  return {
    [`proc/${pid}/stat`]: `${pid} (${comm}) ${state} 1 1 1 0 -1 0 0 0 0 0 ${ticks} ${ticks} 9 9 20 0 1 0 ${start} 0 0\n`,
    [`proc/${pid}/status`]: `Name:\tx\nUid:\t7\t${uid}\t7\t7\nVmRSS:\t     100 kB\n`,
    [`proc/${pid}/cmdline`]: `${args.join('\0')}\0`,
  };
}

async function start(program: string, ...args: string[]) {
  const child = spawn(program, args, { stdio: ['pipe', 'pipe', 'ignore'] });
  onTestFinished(() => void child.kill('SIGKILL'));
  await once(child, 'spawn');
  return child;
}

describe('PROCESS_COUNT', () => {
  test('a name ends at the last bracket, an idle thread is no zombie, and a vanished process is none', () => {
    const { host, root } = fixtureHost({
      ...entry(42, 'web (a) Z 9'),
      ...entry(43, 'kworker/0:1', { state: 'I' }),
      ...entry(44, 'a\nb', { state: 'R' }),
      ...entry(45, 'dd', { state: 'D' }),
      ...entry(46, 'late', { state: 'Z' }),
      'proc/47/status': '',
      'proc/self/stat': '1 (x) R 0',
    });
    const measure = probe('PROCESS_COUNT', host);
    expect(values(measure())).toEqual({ processes: 5, running: 1, blocked: 1, zombie: 1 });
    rmSync(`${root}/proc/46`, { recursive: true });
    expect(values(measure())).toEqual({ processes: 4, running: 1, blocked: 1, zombie: 0 });
  });

  test('agrees with ps as a sleeping process becomes a zombie', async () => {
    const measure = probe('PROCESS_COUNT');
    const agreement = () => {
      const ours = values(measure());
      const states = execFileSync('ps', ['-eo', 'state='], { encoding: 'utf8' }).trim().split('\n');
      // ps counts itself.
      return [ours.processes + 1 - states.length, ours.zombie - states.filter((state) => state === 'Z').length];
    };
    const parent = await start('sh', '-c', 'sleep 100 & echo $!; exec sleep 100');
    const pid = Number((await once(parent.stdout, 'data'))[0]);
    await expect.poll(agreement, PATIENT).toEqual([0, 0]);
    process.kill(pid, 'SIGKILL');
    await expect.poll(() => readFileSync(`/proc/${pid}/stat`, 'utf8'), PATIENT).toContain(') Z ');
    await expect.poll(agreement, PATIENT).toEqual([0, 0]);
    expect(values(measure()).zombie).toBeGreaterThan(0);
  });
});

describe('PROCESS', () => {
  const FILES = {
    'etc/passwd': 'root:x:0:0::/:/bin/sh\nwww:x:33:33::/:/bin/sh\n',
    ...entry(1, 'nginx', { args: ['nginx: master process'] }),
    ...entry(2, 'nginx', { args: ['nginx: worker process'], uid: 33 }),
    ...entry(3, 'nginx', { state: 'Z' }),
    ...entry(4, 'vi', { args: ['vi', 'nginx'], uid: 33 }),
    ...entry(5, 'report-exporter', { args: ['/opt/report-exporter'] }),
    ...entry(6, 'report-exporter', { args: ['/opt/report-exporter-eu', '-v'] }),
    ...entry(7, 'report-exporter', { args: ['/usr/bin/python3', '-u', '/opt/report-exporter-us.py'] }),
    ...entry(8, 'report-exporter', { args: ['report-exporter-eu: reading /srv/a'] }),
    ...entry(9, 'java', { args: ['java', '-jar', 'shop[1].jar'] }),
  };

  test.each([
    [{ name: 'nginx' }, 2],
    [{ name: 'ngin' }, 0],
    [{ name: ['vi', 'java'] }, 2],
    [{ name: 'nginx', user: 'www' }, 1],
    [{ user: 33 }, 2],
    [{ user: 'nobody' }, 0],
    [{ name: 'report-exporter' }, 1],
    [{ name: 'report-exporter-eu' }, 2],
    [{ name: 'report-exporter-us.py' }, 1],
    [{ name: 'report-exporter-asia' }, 0],
    [{ name: 'report*' }, 4],
    [{ name: '*-eu' }, 2],
    [{ command_line: '-jar shop[1].jar' }, 1],
    [{ command_line: 'nginx*process' }, 2],
    [{ name: 'vi', command_line: 'worker' }, 0],
  ])('%j counts %i', async (settings, count) => {
    expect(values(await probe('PROCESS', fixtureHost(FILES).host, settings)()).count).toBe(count);
  });

  test('a long name that the command line has lost comes from the program, or else is not guessed', async () => {
    const { host, root } = fixtureHost({
      ...entry(1, 'report-exporter', { args: ['idle'] }),
      ...entry(2, 'report-exporter', { args: ['idle'] }),
    });
    symlinkSync('/opt/report-exporter-eu (deleted)', `${root}/proc/1/exe`);
    const attempt = await probe('PROCESS', host, { name: 'report-exporter-eu' })();
    expect(values(attempt).count).toBe(1);
    expect(attempt.reading.warnings).toEqual([{ message: expect.stringContaining('left out 1 process') }]);
  });

  test('CPU time is not disturbed by processes that end, start or take over a pid', async () => {
    const { host, root, later } = fixtureHost({
      ...entry(1, 'job', { ticks: 100 }),
      ...entry(2, 'job', { ticks: 900 }),
      ...entry(3, 'job', { ticks: 900 }),
    });
    const measure = probe('PROCESS', host, { name: 'job' });
    expect(values(await measure())).toEqual({ count: 3, rss_bytes: 307_200, threads: 3 });
    rmSync(`${root}/proc/2`, { recursive: true });
    later(10, { ...entry(1, 'job', { ticks: 200 }), ...entry(3, 'job', { ticks: 25, start: 99 }) });
    expect(values(await measure())).toEqual({ count: 2, cpu_percent: 25, rss_bytes: 204_800, threads: 2 });
  });

  test('no match is down, unless none is required', async () => {
    const { host } = fixtureHost(FILES);
    expect(await probe('PROCESS', host, { name: 'sshd', user: 'root' })()).toMatchObject({
      kind: 'down',
      message: 'no process has name sshd and user root',
    });
    expect((await probe('PROCESS', host, { name: 'sshd', required: false })()).kind).toBe('read');
  });

  test('needs something to pick by', () => {
    expect(() => probe('PROCESS')).toThrow('needs name, command_line or user');
  });

  test('tells real processes apart past the fifteenth letter, with the memory that ps shows', async () => {
    const name = `a-long-program-name-${process.pid}`;
    const folder = scratch({ [`${name}-script`]: '#!/bin/sh\nread -r line\n' });
    copyFileSync('/bin/sh', `${folder}/${name}`);
    const { pid } = await start(`${folder}/${name}`);
    await start(`${folder}/${name}-script`);
    const found = async (settings) => values(await probe('PROCESS', new Host(), settings)());
    await expect
      .poll(async () => (await found({ command_line: folder, user: process.getuid() })).count, PATIENT)
      .toBe(2);
    expect((await found({ name: `${name}-script` })).count).toBe(1);
    const gap = async () =>
      (await found({ name })).rss_bytes - 1024 * Number(execFileSync('ps', ['-o', 'rss=', `${pid}`]));
    await expect.poll(gap, PATIENT).toBe(0);
  });
});
