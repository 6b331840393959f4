import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { PATIENTLY } from '../../support/daemon.ts';

const unmount = (point: string) => void execFileSync('umount', ['--lazy', '--no-canonicalize', '-i', point]);

/** A disk of 4 MiB at this path. */
export function smallDisk(point: string) {
  mkdirSync(point, { recursive: true });
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=4m', 'tmpfs', point]);
  onTestFinished(() => unmount(point));
  const filler = join(point, 'filler');
  return {
    fill: () => expect(() => writeFileSync(filler, Buffer.alloc(5 << 20))).toThrow(/ENOSPC/),
    free: () => rmSync(filler),
  };
}

/**
 * An ext4 disk at this path. The kernel refuses to remount a disk with open files read-only, so `fail` has it meet an
 * error, which is how a disk turns read-only in real life.
 */
export function failingDisk(point: string) {
  const image = `${point}.img`;
  mkdirSync(point, { recursive: true });
  execFileSync('mkfs.ext4', ['-q', image, '32M'], { stdio: 'ignore' });
  execFileSync('mount', ['-o', 'loop', image, point]);
  onTestFinished(() => unmount(point));
}

/** Shows `source` at `point` through a FUSE server, which can be stopped. */
export async function fuseMount(source: string, point: string) {
  for (const folder of [source, point]) mkdirSync(folder, { recursive: true });
  const uncached = 'attr_timeout=0,entry_timeout=0,negative_timeout=0';
  const server = spawn('bindfs', ['-f', '-o', uncached, source, point], { stdio: 'ignore' });
  const ended = once(server, 'exit');
  onTestFinished(async () => {
    server.kill('SIGKILL');
    await ended;
    unmount(point);
  });
  await expect.poll(() => readFileSync('/proc/self/mountinfo', 'utf8').includes(` ${point} `), PATIENTLY).toBe(true);
  return { hang: () => server.kill('SIGSTOP'), answer: () => server.kill('SIGCONT') };
}
