import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { MINUTE } from '../../../src/base/text/quantity.ts';
import { minutes, NOON, writer } from '../../store/fixture.ts';
import { PATIENTLY } from '../../support/daemon.ts';
import type { faultSite } from './fault-site.ts';

interface KillPoint {
  /** System calls, as strace names them. Each is counted by itself. */
  calls: string;
  files: string[];
  nth: number;
  program?: string;
}

/** Starts a daemon that gets SIGKILL as it enters a system call on one of the files, and waits for that. */
export async function killAt(place: ReturnType<typeof faultSite>, { calls, files, nth, program }: KillPoint) {
  const trace = join(place.dir, 'trace');
  const only = files.flatMap((file) => ['-P', file]);
  const inject = ['-e', `trace=${calls}`, '-e', `inject=${calls}:signal=KILL:when=${nth}`];
  const daemon = place.spawn({ through: ['strace', '-D', '-qq', '-s0', '-o', trace, ...only, ...inject], program });
  const end = () => daemon.child.signalCode ?? daemon.output.stdout.slice(-1000) + daemon.output.stderr;
  await expect.poll(end, { ...PATIENTLY, interval: 10 }).toBe('SIGKILL');
  await daemon.exited;
  expect(readFileSync(trace, 'utf8'), 'the call that never returned').toMatch(/= \?\n\+\+\+ killed by SIGKILL/);
  return daemon;
}

/** Makes a store with `count` results that await compaction. Returns a function that puts a copy in place. */
export function prefilledStore(count: number) {
  const made = writer();
  made.record(minutes(count, NOON - count * MINUTE));
  made.store.close();
  return (state: string) => {
    rmSync(state, { recursive: true, force: true });
    for (const name of ['store.db', 'last-success.json']) cpSync(join(made.dir, name), join(state, name));
  };
}

export const logKills = (kills: number, where: string) => console.log(`${kills} kills ${where}`);
