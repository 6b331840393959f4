import { execFileSync, spawn } from 'node:child_process';
import { once, setMaxListeners } from 'node:events';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, TestRunner } from 'vitest';
import { PATIENTLY } from '../../support/daemon.ts';

const unmount = (point: string) => void execFileSync('umount', ['--lazy', '--no-canonicalize', '-i', point]);

/** A disk of 4 MiB at this path, which fills up. */
export function smallDisk(point: string) {
  mkdirSync(point, { recursive: true });
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=4m', 'tmpfs', point]);
  onTestFinished(() => unmount(point));
  const filler = join(point, 'filler');
  return {
    fail: () => expect(() => writeFileSync(filler, Buffer.alloc(5 << 20))).toThrow(/ENOSPC/),
    repair: () => rmSync(filler),
  };
}

/** An ext4 disk at this path, which turns read-only under its open files, as it does after an error. */
export function failingDisk(point: string) {
  const [image, repaired] = [`${point}.img`, `${point}.repaired.img`];
  mkdirSync(point, { recursive: true });
  execFileSync('mkfs.ext4', ['-q', image, '32M'], { stdio: 'ignore' });
  execFileSync('mount', ['-o', 'loop', image, point]);
  onTestFinished(() => unmount(point));
  return {
    fail() {
      execFileSync('sync', ['--file-system', point]);
      execFileSync('mount', ['-o', 'remount,abort', point]);
    },
    /** Such a disk never takes a write again, so a copy takes its place. */
    repair() {
      unmount(point);
      execFileSync('cp', ['--sparse=always', image, repaired]);
      execFileSync('mount', ['-o', 'loop', repaired, point]);
    },
  };
}

/** Shows `source` at `point` through a FUSE server, which can be stopped. */
export async function fuseMount(source: string, point: string) {
  for (const folder of [source, point]) mkdirSync(folder, { recursive: true });
  const uncached = 'attr_timeout=0,entry_timeout=0,negative_timeout=0';
  const server = spawn('bindfs', ['-f', '-o', uncached, source, point], { stdio: 'ignore' });
  const ended = once(server, 'exit');
  // A daemon that is stuck in the mount could not be stopped, and it is cleaned up before the mount.
  const timedOut = TestRunner.getCurrentTest()?.context.signal;
  if (timedOut) setMaxListeners(0, timedOut);
  timedOut?.addEventListener('abort', () => server.kill('SIGKILL'));
  onTestFinished(async () => {
    server.kill('SIGKILL');
    await ended;
    unmount(point);
  });
  await expect.poll(() => readFileSync('/proc/self/mountinfo', 'utf8').includes(` ${point} `), PATIENTLY).toBe(true);
  return { hang: () => server.kill('SIGSTOP'), answer: () => server.kill('SIGCONT') };
}
