import { randomUUID } from 'node:crypto';
import { chmodSync, statfsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { jsonLines } from '../support/cli.ts';
import { needPackages } from '../support/debian.ts';
import { output } from '../support/installed.ts';
import { scratch, writeFiles } from '../support/scratch.ts';

// Images are kept apart from the user's own.
const STORAGE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'probe-agent/images');
const BUILDAH = ['buildah', '--root', join(STORAGE, 'root'), '--runroot', join(STORAGE, 'run')];
const IMAGE = `probe-agent-${randomUUID()}`;
const buildah = (...args: string[]) => output('buildah', [...BUILDAH.slice(1), ...args]);

let config: Record<string, never>;
beforeAll(async () => {
  needPackages('buildah', 'runc', 'debootstrap', 'iproute2');
  const base = await output('test/support/base-image.sh', BUILDAH);
  const npmCache = await output('npm', ['config', 'get', 'cache']);
  await buildah(
    ...['build', '--format=docker', '--isolation=chroot', '--pull-never', `--build-arg=BASE_IMAGE=${base}`],
    ...[`--volume=${npmCache}:/root/.npm`, `--tag=${IMAGE}`, '.'],
  );
  await buildah('from', '--pull-never', `--name=${IMAGE}`, IMAGE);
  config = JSON.parse(await buildah('inspect', '--type=image', IMAGE)).Docker.config;
});
afterAll(() => buildah('rm', IMAGE).then(() => buildah('rmi', IMAGE)));

// The host is a set of namespaces, with a name, a disk, a network interface and processes that no other has.
const HOST = `
set -eu
cd "$DIR"
mkdir disk
echo harbour.example >hostname
mount --bind hostname /etc/hostname
hostname harbour.example
mount -t tmpfs -o size=7m disk disk
ip link add quay0 type bridge
cp /bin/sleep lighthouse
for _ in $(seq 30); do ./lighthouse infinity & done
${BUILDAH.map((word) => `'${word}'`).join(' ')} run --isolation=oci --runtime=runc --network=none --hostname=box \\
  --volume=/:/host:ro,rbind --volume="$DIR/kit:/etc/probe-agent:ro" ${IMAGE} -- "$@"
`;

async function runContainer(probes: (dir: string) => object, command: string[]) {
  const dir = scratch();
  writeFiles(dir, { 'kit/default.yaml': JSON.stringify({ probes: probes(dir) }) });
  chmodSync(dir, 0o755);
  const namespaces = ['--mount', '--uts', '--net', '--pid', '--fork', '--kill-child', '--mount-proc'];
  const options = { env: { ...process.env, DIR: dir }, timeout: 150_000, killSignal: 'SIGKILL' };
  return { dir, stdout: await output('unshare', [...namespaces, 'bash', '-c', HOST, 'bash', ...command], options) };
}

const values = (result, name: string) => result.samples.filter((sample) => sample.name === name);

test('with --host-root it reports the name, disks, network and processes of the host', async () => {
  const probes = (dir: string) => ({
    DISK_SPACE: { with: { mounts: ['/', `${dir}/disk`] } },
    ALL_DISKS: { type: 'DISK_SPACE' },
    NETWORK: true,
    PROCESS_COUNT: true,
    PROCESS: { with: { name: 'lighthouse' } },
    INVENTORY: true,
  });
  const { dir, stdout } = await runContainer(probes, [...config.Entrypoint, 'once', '--json', '--host-root', '/host']);
  const results = Object.fromEntries(jsonLines(stdout).map((result) => [result.probe, result]));
  for (const result of Object.values(results)) expect(result).toMatchObject({ host: 'harbour', outcome: 'success' });
  expect(results.INVENTORY.report.hostname).toBe('harbour.example');
  const { blocks, bsize } = statfsSync('/');
  expect(values(results.DISK_SPACE, 'size_bytes')).toMatchObject([
    { labels: { mount: '/' }, value: blocks * bsize },
    { labels: { mount: `${dir}/disk` }, value: 7 * 2 ** 20 },
  ]);
  const mounts = values(results.ALL_DISKS, 'size_bytes').map(({ labels }) => labels.mount);
  expect(mounts).toContain('/');
  expect(mounts.join(' ')).not.toMatch(/(^| )\/(host|etc\/probe-agent|var\/lib\/probe-agent)/);
  expect(values(results.NETWORK, 'receive_bytes_per_second')).toMatchObject([{ labels: { interface: 'quay0' } }]);
  expect(values(results.PROCESS_COUNT, 'processes')[0].value).toBeGreaterThan(30);
  expect(values(results.PROCESS, 'count')).toMatchObject([{ value: 30 }]);
});

test('it runs without root under an init, logs JSON, is healthy only while it answers, and keeps its state', async () => {
  expect(config.Volumes).toEqual({ '/var/lib/probe-agent': {} });
  const [, check] = config.Healthcheck.Test;
  // buildah cannot enter a running container, so the watcher starts first and the image's own command takes its place.
  const watcher = `
    say() { echo "{\\"$1\\":\\"$2\\"}"; }
    health() { sh -c '${check}' >/dev/null 2>&1; echo $?; }
    say before "$(health)"
    (
      until [ "$(health)" = 0 ]; do sleep 0.2; done
      probe-agent trigger WHO >/dev/null
      say init "$(cat /proc/1/comm)"
      agent=$(probe-agent health --json | sed 's/.*"pid":\\([0-9]*\\).*/\\1/')
      kill -STOP "$agent"; say frozen "$(health)"; kill -CONT "$agent"
      kill -TERM 1
    ) &
    exec "$@"`;
  const command = ['sh', '-c', watcher, 'sh', ...config.Entrypoint, ...config.Cmd];
  const { stdout } = await runContainer(() => ({ WHO: { run: 'id -u' } }), command);
  const lines = jsonLines(stdout);
  expect(lines).toEqual(expect.arrayContaining([{ before: '1' }, { init: 'tini' }, { frozen: '1' }]));
  expect(lines.at(-1)).toMatchObject({ event: 'agent_stopped' });

  const later = await runContainer(() => ({}), [...config.Entrypoint, 'history', 'WHO', '--json']);
  // A run that came due while the agent was frozen may have been interrupted by the stop.
  const success = jsonLines(later.stdout).findLast(({ outcome }) => outcome === 'success');
  expect(success.samples).toEqual([{ name: 'value', value: 9750 }]);
});
