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
 * Makes a folder read-only, also for the files that are open in it, as a disk's error does. A remount is refused
 * while a file is open for writing, so this is the immutable flag, which needs the folder to be on a `smallDisk`.
 */
export function setReadOnly(folder: string, isOn: boolean) {
  // chattr passes over a socket with a complaint.
  execFileSync('find', [folder, '-type', 'd,f', '-exec', 'chattr', isOn ? '+i' : '-i', '{}', '+']);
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
