// What only root can set up, held against the host's own tools.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { probe, values } from '../probes/builtins/fixture-host.ts';
import { attempt } from '../probes/builtins/servers.ts';
import { needPackages, unpackPackage } from '../support/debian.ts';
import { scratch } from '../support/scratch.ts';

const FILE_SYSTEM = `
import sys, fusepy
class Sizes(fusepy.Operations):
    def statfs(self, path):
        return dict(f_bsize=1 << 20, f_frsize=4096, f_blocks=26214400, f_bfree=20000000, f_bavail=19000000)
fusepy.FUSE(Sizes(), sys.argv[1], foreground=True)`;

test('a file system with two block sizes has the figures of df', async () => {
  needPackages('python3-fusepy');
  const point = scratch();
  const server = spawn('/usr/bin/python3', ['-c', FILE_SYSTEM, point], { stdio: 'inherit' });
  const ended = once(server, 'exit');
  try {
    await vi.waitUntil(() => readFileSync('/proc/self/mountinfo', 'utf8').includes(` ${point} `), { timeout: 60_000 });
    const df = execFileSync('df', ['-B1', '--output=size,used,avail', point], { encoding: 'utf8' }).match(/\d{4,}/g);
    const found = values(await probe('DISK_SPACE', undefined, { mounts: point })());
    expect(['size', 'used', 'available'].map((name) => found[`${name}_bytes{mount="${point}"}`])).toEqual(
      df.map(Number),
    );
    expect(Number(df[0])).toBe(100 * 2 ** 30);
  } finally {
    server.kill();
    await ended;
  }
});

test("PING reaches IPv4 and IPv6 with inetutils' programs", async () => {
  const dir = scratch();
  unpackPackage('inetutils-ping', dir);
  vi.stubEnv('PATH', `${dir}/bin:${dir}/usr/bin`);
  onTestFinished(() => void vi.unstubAllEnvs());
  for (const host of ['127.0.0.1', '::1']) {
    expect(values(await attempt('PING', { host, count: 2 }))).toMatchObject({ sent: 2, received: 2 });
  }
});
