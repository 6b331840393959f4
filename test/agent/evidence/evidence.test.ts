import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { findChanges } from '../../../src/agent/evidence/changes.ts';
import { EvidenceGatherer } from '../../../src/agent/evidence/gatherer.ts';
import { searchGrowth } from '../../../src/agent/evidence/growth.ts';
import { maskSecrets } from '../../../src/agent/evidence/journal.ts';
import { topProcesses } from '../../../src/agent/evidence/top-processes.ts';
import { textOf } from '../../../src/alerting/message.ts';
import { Host } from '../../../src/system/host/host.ts';
import { simulatedAgent } from '../../alerting/simulated.ts';
import { agentSite } from '../../compatibility/setup.ts';
import { PROGRAM } from '../../support/cli.ts';
import { PATIENTLY } from '../../support/daemon.ts';
import { writeFiles } from '../../support/files.ts';
import { scratch } from '../../support/scratch.ts';

test('the processes that use most are named without their arguments, and it says which it could not see', async () => {
  const child = spawn('sh', ['-c', 'while :; do :; done', '--password=sesame']);
  onTestFinished(() => void child.kill());
  await once(child, 'spawn');
  // A /proc with only this process, since others on the machine may be busier.
  const root = scratch({ 'proc/7/stat': `7 (closed) D${' 1'.repeat(25)}` });
  symlinkSync(`/proc/${child.pid}`, join(root, `proc/${child.pid}`));
  const host = new Host(root);
  const busy = expect.stringMatching(new RegExp(`^sh \\(pid ${child.pid}\\): \\d+% of a core$`));
  const waiting = 'closed (pid 7): waiting for I/O';
  await expect.poll(async () => (await topProcesses(host, 'load')).lines, PATIENTLY).toEqual([busy, waiting]);
  expect((await topProcesses(host, 'memory')).lines).toEqual([expect.stringMatching(/^sh \(pid \d+\): .*B resident$/)]);
  expect((await topProcesses(host, 'io')).note).toContain('no right to see the I/O of 1 process');
});

test('the folders with most new data come first, and no link or other mount is entered', () => {
  const root = scratch({ 'var/log/app/a': '', 'var/small/b': 'x', 'var/nfs/c': '', 'srv/d': '' });
  for (const file of ['var/log/app/a', 'var/nfs/c', 'srv/d']) writeFileSync(join(root, file), randomBytes(2 ** 21));
  symlinkSync('../srv', join(root, 'var/link'));
  const search = (until: number) => searchGrowth(new Host(root), '/var', new Set(['/var', '/var/nfs']), until);
  const lines = [
    expect.stringMatching(/^\/var\/log\/app: 2(\.\d+)? ?MiB in /),
    expect.stringMatching(/^\/var\/small: /),
  ];
  expect(search(Infinity)).toEqual({ lines, note: '' });
  expect(search(0).note).toContain('the time ran out');
});

test("the last hour's packages, files in /etc and kit changes are listed, the latest first", async () => {
  const ago = (minutes: number) => new Date(Date.now() - minutes * 60_000);
  const local = (minutes: number) => ago(minutes).toLocaleString('sv');
  const root = scratch({
    'etc/nginx/nginx.conf': 'secret',
    'var/log/dpkg.log': `${local(300)} install old:all <none> 1\n${local(10)} upgrade nginx:amd64 1.22 1.24\n`,
    'var/log/dnf.rpm.log': `${ago(20).toISOString().slice(0, 19)}+0000 SUBDEBUG Upgrade: curl-8.1-1.x86_64\n`,
  });
  const kit = { time: +ago(30), kind: 'kit', message: 'The kit changed: changed WEB' };
  const { lines } = await findChanges(new Host(root), [kit], new AbortController().signal);
  expect(lines.map((line) => line.split(' before: ')[1])).toEqual([
    '/etc/nginx/nginx.conf changed',
    'package upgrade: nginx 1.22 to 1.24',
    'package upgrade: curl-8.1-1.x86_64',
    'The kit changed: changed WEB',
  ]);
});

test.each([
  'connect to postgres://app:sesame@db/shop failed',
  'DB_PASSWORD=sesame is wrong',
  '{"api_key": "open sesame"}',
  'Authorization: Bearer sesame',
  'started with --token sesame',
  'root : COMMAND=/usr/bin/mysql -psesame',
])('the journal line %j loses its secret', (line) => {
  expect(maskSecrets(line)).toMatch(/\*\*\*/);
  expect(maskSecrets(line)).not.toContain('sesame');
});

test('a tool that hangs is given up on, and the evidence says so', async () => {
  const tools = scratch();
  writeFileSync(join(tools, 'journalctl'), '#!/bin/sh\nexec sleep 600\n', { mode: 0o755 });
  vi.stubEnv('PATH', `${tools}:${process.env.PATH}`);
  onTestFinished(() => void vi.unstubAllEnvs());
  const probe = { source: { kind: 'builtin', type: 'SYSTEMD_UNITS' } };
  const [journal] = await new EvidenceGatherer(new Host(), () => []).gather(probe, [{ labels: { unit: 'a.service' } }]);
  expect(journal).toEqual({ title: 'Journal of a.service', lines: [], note: 'it could not be gathered in time' });
});

test('only the run that turns bad has evidence, and the key turns it off', async () => {
  const entry = { crit: 'used_percent >= 0', type: 'DISK_SPACE', every: 'year', catch_up: false };
  const host = agentSite(PROGRAM, {
    'default.yaml': JSON.stringify({ probes: { A: entry, B: { ...entry, evidence: false } } }),
  });
  writeFiles(host.root, { 'proc/1/mountinfo': '1 0 8:1 / / rw - ext4 /dev/sda1 rw\n' });
  await host.start();
  const evidence = async (name: string) => (await host.json('trigger', name, '--force'))[0].evidence;
  expect((await evidence('A'))[0].title).toMatch(/^Folders on \//);
  expect([await evidence('A'), await evidence('B')]).toEqual([undefined, undefined]);
});

test('an escalation has the evidence of the first run, and the recovery has none', async () => {
  const agent = simulatedAgent({ probes: { A: { run: 'true' } }, notify: [{ command: 'true', escalate_after: '5m' }] });
  await agent.run('A', 'crit', { evidence: [{ title: 'Top', lines: ['java'], note: 'no right' }] });
  await agent.clock.pass(60);
  await agent.run('A', 'crit');
  await agent.clock.pass(300);
  await agent.run('A', 'ok');
  expect(agent.sent.map((sent) => textOf(sent).includes('Top (no right):\n  java'))).toEqual([true, false]);
});
