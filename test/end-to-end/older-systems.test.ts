import { chmodSync, cpSync, existsSync, mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { jsonLines } from '../support/cli.ts';
import { unpackPackage } from '../support/debian.ts';
import { doMainJob, output } from '../support/installed.ts';
import { bootMachine, debianRoot } from '../support/machine.ts';
import { release } from '../support/release.ts';
import { scratch, writeFiles } from '../support/scratch.ts';

const CPU = process.arch === 'x64' ? 'x86_64' : 'aarch64';
let made: Awaited<ReturnType<typeof release>>;
let debian11: string;

beforeAll(async () => {
  [made, debian11] = await Promise.all([release(), debianRoot([], 'bullseye')]);
});

test('on Debian 11 the .deb runs a daily script once, keeps that over a reboot, and names a failing line', async () => {
  const machine = await bootMachine({ suite: 'bullseye' });
  onTestFinished(() => machine.stop());
  const json = async (words: string) => jsonLines((await machine.exec(`probe-agent ${words} --json`)).stdout);
  expect(await machine.sh('cat /etc/debian_version')).toMatch(/^11\./);
  machine.copyIn(made.deb, '/srv/agent.deb');
  await machine.sh('apt-get -y -o Dpkg::Options::=--force-unsafe-io install /srv/agent.deb </dev/null');

  const probes = { DAILY: { run: 'echo 7', every: 'day' }, BROKEN: { run: ['/srv/broken'], every: 'day', retries: 0 } };
  machine.write({
    '/etc/probe-agent/hosts/web1.yaml': JSON.stringify({ probes }),
    '/srv/broken': '#!/bin/bash\nset -e\nls /missing\n',
  });
  await machine.sh('chmod 755 /srv/broken; systemctl reload probe-agent; probe-agent trigger DAILY MEMORY DISK_SPACE');
  await machine.exec('probe-agent trigger BROKEN');
  const daily = await json('history DAILY');
  expect(daily).toMatchObject([{ outcome: 'success', samples: [{ value: 7 }] }]);
  expect((await json('history BROKEN')).at(-1)).toMatchObject({ outcome: 'failure', error: { exit_code: 2, line: 3 } });
  expect(await machine.journal('-u probe-agent PROBE=DAILY')).not.toEqual([]);

  await machine.reboot();
  await machine.sh('systemctl is-active probe-agent; probe-agent health; probe-agent trigger DAILY');
  expect(await json('history DAILY')).toEqual(daily);
});

/** The libraries of glibc 2.28, as RHEL 8 has them. Debian no longer serves a release with that version. */
async function oldGlibc() {
  const prefix = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'probe-agent/glibc-2.28');
  const libraries = join(prefix, `${CPU}-conda-linux-gnu/sysroot/lib64`);
  if (!existsSync(join(prefix, 'complete'))) {
    const name = `sysroot_linux-${CPU === 'x86_64' ? '64' : CPU}=2.28`;
    await output('micromamba', [
      'create',
      '-yq',
      '-p',
      prefix,
      '--override-channels',
      '-c',
      'conda-forge',
      '--no-deps',
      name,
    ]);
    writeFileSync(join(prefix, 'complete'), '');
  }
  return libraries;
}

test('the portable folder does its main job on glibc 2.28, with its native module', async () => {
  const root = scratch();
  for (const folder of ['dev', 'etc', 'proc', 'tmp', 'root']) mkdirSync(join(root, folder));
  await output('cp', ['-rL', await oldGlibc(), join(root, 'lib64')]);
  await output('ln', ['-s', 'lib64', join(root, 'lib')]);
  // These ask for nothing newer than 2.28.
  for (const file of [`usr/lib/${CPU}-linux-gnu/libstdc++.so.6`, `lib/${CPU}-linux-gnu/libgcc_s.so.1`]) {
    cpSync(realpathSync(join(debian11, file)), join(root, 'lib64', basename(file)));
  }
  unpackPackage('busybox-static', root);
  await output('chroot', [root, '/bin/busybox', '--install', '-s', '/bin']);
  await output('tar', ['-xf', made.tarball, '-C', root]);
  const inRoot = (program: string) => {
    const command = join(root, `run-${program}`);
    const enter = `mount --rbind /proc "$0/proc"; mount --rbind /dev "$0/dev"; exec chroot "$0" /probe-agent/bin/${program} "$@"`;
    writeFileSync(command, `#!/bin/sh\nexec unshare --mount sh -ec '${enter}' '${root}' "$@"\n`);
    chmodSync(command, 0o755);
    return command;
  };
  const options = { env: { HOME: '/root', PATH: '/usr/sbin:/usr/bin:/sbin:/bin' } };

  const ask = "require('/probe-agent/node_modules/koffi').load('libc.so.6').func('str gnu_get_libc_version()')()";
  expect(await output(inRoot('node'), ['-p', ask], options)).toBe('2.28');
  await doMainJob(inRoot('probe-agent'), options);
  writeFiles(root, { 'kit/default.yaml': 'probes: { SEVEN: { run: echo 7 } }' });
  const once = await output(inRoot('probe-agent'), ['once', 'SEVEN', '--config', '/kit', '--json'], options);
  expect(jsonLines(once)).toMatchObject([{ outcome: 'success', samples: [{ value: 7 }] }]);
});
