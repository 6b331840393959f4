import { existsSync, mkdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { PATIENTLY } from '../../support/daemon.ts';
import { scratch } from '../../support/scratch.ts';

const ROOT = '/sys/fs/cgroup';
const IS_VERSION_2 = existsSync(`${ROOT}/cgroup.controllers`);
const read = (file: string) => readFileSync(file, 'utf8').trim();

/** Control groups that limit their processes to the given tasks and memory, and to half a core. */
export function limitedCgroup({ tasks, bytes }: { tasks: number; bytes: number }) {
  const name = basename(scratch());
  const groupOf = (controller: string) => {
    // Version 2 lets only a group without processes hand controllers down, so there it starts at the top.
    if (IS_VERSION_2) return join(ROOT, name);
    const own = new RegExp(`^\\d+:(?:.*,)?${controller}(?:,.*)?:(.*)$`, 'm').exec(read('/proc/self/cgroup'));
    return join(ROOT, controller, own?.[1] ?? '', name);
  };
  const groups = [...new Set(['pids', 'memory', 'cpu'].map(groupOf))];
  const members = (group: string) => read(join(group, 'cgroup.procs')).split('\n').filter(Boolean).map(Number);
  for (const group of groups) mkdirSync(group);
  onTestFinished(async () => {
    for (const group of groups) {
      await vi.waitFor(() => {
        for (const pid of members(group)) process.kill(pid, 'SIGKILL');
        rmdirSync(group);
      }, PATIENTLY);
    }
  });

  const fileOf = (setting: string) => join(groupOf(setting.split('.')[0]), setting);
  const set = (setting: string, value: number | string) => {
    writeFileSync(fileOf(setting), `${value}`);
    expect(read(fileOf(setting)), setting).toBe(`${value}`);
  };
  set('pids.max', tasks);
  set(IS_VERSION_2 ? 'memory.max' : 'memory.limit_in_bytes', bytes);
  const swap = IS_VERSION_2 ? 'memory.swap.max' : 'memory.memsw.limit_in_bytes';
  if (existsSync(fileOf(swap))) set(swap, IS_VERSION_2 ? 0 : bytes);
  if (IS_VERSION_2) set('cpu.max', '50000 100000');
  else set('cpu.cfs_quota_us', 50_000);

  const enterAll = groups.map((group) => `echo $$ >${group}/cgroup.procs`).join(' && ');
  return {
    /** A command that starts another inside. */
    through: ['env', 'CAGED=1', 'sh', '-c', `${enterAll} && exec "$@"`, 'sh'],
    enter(pid: number) {
      for (const group of groups) writeFileSync(join(group, 'cgroup.procs'), `${pid}`);
    },
    holds: (pid: number) =>
      read(`/proc/${pid}/cgroup`)
        .split('\n')
        .filter(
          (line) => /^(0:|\d+:(.*,)?(pids|memory|cpu)(,.*)?):/.test(line) && (IS_VERSION_2 || !line.startsWith('0:')),
        )
        .every((line) => line.includes(`/${name}`)),
    refusedForks: () => Number(/\d+/.exec(read(fileOf('pids.events')))),
    tasks: () => Number(read(fileOf('pids.current'))),
    allowTasks: (count: number) => set('pids.max', count),
  };
}
