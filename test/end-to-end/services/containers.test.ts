import { execFileSync } from 'node:child_process';
import { mkdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { values } from '../../probes/builtins/fixture-host.ts';
import { isDown } from '../../probes/builtins/servers.ts';
import { restarted } from '../../probes/builtins/services/support.ts';
import { needPackages } from '../../support/debian.ts';
import { findings, run, serverFolder } from './support.ts';

const { dir, start } = serverFolder();
const [socket, root] = [join(dir, 'api.sock'), join(dir, 'files')];
const FLAGS =
  `--root ${dir}/store --runroot ${dir}/run --tmpdir ${dir}/tmp --storage-driver vfs --cgroup-manager cgroupfs --events-backend none`.split(
    ' ',
  );
const podman = (...args: string[]) => run('podman', ...FLAGS, ...args);
const measure = (settings = {}, signal = undefined) => restarted('CONTAINERS', { socket, ...settings })(signal);

function startContainer(name: string, script: string, ...flags: string[]) {
  // Podman's default limits are higher than some hosts allow.
  const common = '--detach --network none --ulimit nofile=1024:1024 --ulimit nproc=1024:1024'.split(' ');
  podman('run', ...common, '--name', name, ...flags, '--rootfs', root, '/bin/sh', '-c', script);
}

let engine: Awaited<ReturnType<typeof start>>;
beforeAll(async () => {
  needPackages('podman');
  mkdirSync(root);
  execFileSync('sh', ['-ec', 'cp -L --parents /bin/sh /bin/sleep $(ldd /bin/sh | grep -o "/[^ ]*") "$0"', root]);
  engine = await start(['podman', ...FLAGS, 'system', 'service', '--time=0', `unix://${socket}`], () =>
    statSync(socket),
  );
  startContainer(
    'web',
    'exec /bin/sleep 600',
    '--health-cmd=test ! -e /ill',
    '--health-retries=1',
    '--health-interval=disable',
  );
  startContainer('once', 'exit 1');
});
afterAll(() => podman('rm', '--all', '--force', '--time=0'));

test('agrees with podman ps, and passes over a command that ran once', async () => {
  podman('wait', 'once');
  podman('healthcheck', 'run', 'web');
  const found = await measure();
  expect(podman('ps', '--format={{.Names}}')).toBe('web');
  expect(Object.values(values(found))).toEqual([1, 1, 1, 0]);
  expect(findings(found)).toEqual([]);
});

test('a named container must run', async () => {
  expect(findings(await measure({ containers: ['once', 'db*'] }))).toEqual([
    'crit: once is not running (exited, exit code 1)',
    'crit: db* does not exist',
  ]);
});

test('finds an unhealthy container, and a service that has crashed', async () => {
  writeFileSync(join(root, 'ill'), '');
  expect(() => podman('healthcheck', 'run', 'web')).toThrow();
  startContainer('worker', 'exit 2', '--restart=on-failure:1');
  await expect
    .poll(async () => findings(await measure()).sort(), { timeout: 30_000, interval: 500 })
    .toEqual(['crit: web is unhealthy', 'crit: worker is not running (exited, exit code 2)']);
});

test('is down when the engine is frozen or stopped', async () => {
  process.kill(engine.pid, 'SIGSTOP');
  const frozen = await measure({}, AbortSignal.timeout(500)).finally(() => process.kill(engine.pid, 'SIGCONT'));
  expect(frozen).toMatchObject(isDown('no answer'));
  await engine.stop();
  expect(await measure()).toMatchObject(isDown(socket));
});
