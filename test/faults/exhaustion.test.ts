import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { PATIENTLY } from '../support/daemon.ts';
import { limitedCgroup } from './rig/cgroup.ts';
import { faultSite, succeedsAgain, TYPICAL_PROBES } from './rig/fault-site.ts';

async function webServer() {
  const server = createServer((_, reply) => reply.end('well'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
}

const allowDescriptors = (pid: number | undefined, count: number) =>
  execFileSync('prlimit', ['--pid', `${pid}`, `--nofile=${count}:`]);

test('with no free descriptor it goes on, and afterwards all works, also what it first needed meanwhile', async () => {
  const url = await webServer();
  // Their first runs come some seconds after the start, and only then is their code loaded.
  const second = (new Date().getUTCSeconds() + 8) % 60;
  const later = { cron: `${[0, 1, 2, 3].map((n) => (second + 15 * n) % 60)} * * * * *` };
  const probes = {
    UPTIME: TYPICAL_PROBES.UPTIME,
    SCRIPT: { run: 'echo 1', ...later },
    HTTP: { with: { url }, ...later },
    TCP: { with: { host: '127.0.0.1', port: Number(new URL(url).port) }, ...later },
  };
  const place = faultSite(probes);
  const daemon = await place.start();
  await succeedsAgain(daemon, 'UPTIME');
  allowDescriptors(daemon.child.pid, 3);
  daemon.child.kill('SIGHUP');
  await daemon.record({ event: 'config_rejected' });
  for (const probe of ['SCRIPT', 'HTTP', 'TCP']) await daemon.record({ probe, event: 'probe_failed' });
  await succeedsAgain(daemon, 'UPTIME');

  allowDescriptors(daemon.child.pid, 1024);
  const results = await place.json('trigger', 'SCRIPT', 'HTTP', 'TCP');
  expect(results.map(({ error, status }) => error ?? status)).toEqual(['ok', 'ok', 'ok']);
  expect(await place.json('health')).toMatchObject([{ kit_errors: [] }]);
  await place.finish(daemon);
});

test('a script that times out while no descriptor is free is ended all the same', async () => {
  const place = faultSite({ ...TYPICAL_PROBES, STUCK: { run: 'sleep 600 & sleep 600', every: '1s', timeout: '3s' } });
  const daemon = await place.start();
  const sleepers = () => place.processes().filter(({ command }) => command.startsWith('sleep'));
  await expect.poll(() => sleepers().length, PATIENTLY).toBe(2);
  allowDescriptors(daemon.child.pid, 3);
  await daemon.record({ probe: 'STUCK', error_kind: 'internal' });
  expect(sleepers()).toEqual([]);
  const { pid } = daemon.child;
  expect(readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8'), 'uncollected zombies').toBe('');
  allowDescriptors(daemon.child.pid, 1024);
  await succeedsAgain(daemon, 'UPTIME', 'SCRIPT');
  await place.finish(daemon);
});

test('with no free process id the built-ins go on, and scripts and the kit follow when there is one', async () => {
  const limits = limitedCgroup({ tasks: 100, bytes: 512 << 20 });
  const place = faultSite({
    ...TYPICAL_PROBES,
    DISK_SPACE: { every: '1s' },
    FILE: { every: '1s', with: { path: '/' } },
  });
  const daemon = await place.start();
  await succeedsAgain(daemon, 'SCRIPT');
  limits.enter(Number(daemon.child.pid));
  limits.allowTasks(1);
  const failure = await daemon.record({ probe: 'SCRIPT', event: 'probe_failed' });
  expect(failure.msg).toContain('no more processes are allowed');
  place.setProbes({ ...TYPICAL_PROBES, ADDED: TYPICAL_PROBES.SCRIPT });
  daemon.child.kill('SIGHUP');
  await daemon.record({ event: 'config_rejected' });
  await succeedsAgain(daemon, 'UPTIME', 'DISK_SPACE', 'FILE');
  limits.allowTasks(100);
  await succeedsAgain(daemon, 'SCRIPT', 'ADDED');
  await place.finish(daemon);
});
