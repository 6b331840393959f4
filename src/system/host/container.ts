// The limits of the container that this is. Its own control group is the top of /sys/fs/cgroup, which on a host has none.
import type { Host } from './host.ts';
import type { Memory } from './proc.ts';
import { TICKS_PER_SECOND } from './processes.ts';

const TOP = 'sys/fs/cgroup';
const RECHECK_MS = 60_000;

/** The files and keys of cgroup v2, and of v1. */
const MEMORY_FILES = [
  {
    limit: 'memory.max',
    usage: 'memory.current',
    stat: 'memory.stat',
    cache: ['active_file', 'inactive_file', 'slab_reclaimable'],
  },
  {
    limit: 'memory/memory.limit_in_bytes',
    usage: 'memory/memory.usage_in_bytes',
    stat: 'memory/memory.stat',
    cache: ['total_active_file', 'total_inactive_file'],
  },
];

/** Seconds of CPU time. */
export interface CpuUsage {
  user: number;
  system: number;
}

/** Repeats `find` each minute, and not at each run, since looking for a missing file costs more than the run itself. */
export function rechecked<Value>(host: Host, find: () => Value): () => Value {
  let last: { value: Value; at: number } | undefined;
  return () => {
    const now = host.kernel.now();
    if (last === undefined || now - last.at >= RECHECK_MS) last = { value: find(), at: now };
    return last.value;
  };
}

/** Undefined without a limit below the host's memory. Cache that the kernel can drop is not in use. */
export function containerMemory(host: Host, whole: Memory): Memory | undefined {
  for (const files of MEMORY_FILES) {
    const limit = readNumber(host, files.limit);
    if (!(limit > 0 && limit < whole.total)) continue;
    const stat = host.peek(`${TOP}/${files.stat}`) ?? '';
    const used = files.cache.reduce((rest, key) => rest - (field(stat, key) || 0), readNumber(host, files.usage));
    if (Number.isNaN(used)) throw host.malformed(`${TOP}/${files.usage}`, 'holds no number');
    return { ...whole, total: limit, available: Math.max(0, Math.min(limit - used, limit, whole.available)) };
  }
  return undefined;
}

/** How many CPUs the container may use, by its quota and its set of CPUs. Undefined if it may use all. */
export function containerCpus(host: Host): number | undefined {
  const v2 = host.peek(`${TOP}/cpu.max`)?.split(' ').map(Number);
  const [quota = 0, period = 0] =
    v2 ?? ['cpu/cpu.cfs_quota_us', 'cpu/cpu.cfs_period_us'].map((file) => readNumber(host, file));
  const set = host.peek(`${TOP}/${v2 ? 'cpuset.cpus.effective' : 'cpuset/cpuset.cpus'}`) ?? '';
  // The top group of a host has this file, and may leave out CPUs that are isolated or were offline.
  const isHost = !v2 && host.peek(`${TOP}/cpuset/release_agent`) !== undefined;
  const cpus = Math.min(...[quota / period, isHost ? 0 : countCpus(set)].filter((limit) => limit > 0));
  return cpus < (host.read('proc/stat').match(/^cpu\d/gm)?.length ?? 0) ? cpus : undefined;
}

export function containerCpuUsage(host: Host): CpuUsage {
  const v2 = host.peek(`${TOP}/cpu.stat`);
  const file = `${TOP}/${v2 === undefined ? 'cpuacct/cpuacct.stat' : 'cpu.stat'}`;
  const text = v2 ?? host.peek(file) ?? '';
  const [suffix, perSecond] = v2 === undefined ? ['', TICKS_PER_SECOND] : ['_usec', 1e6];
  const usage = { user: field(text, `user${suffix}`) / perSecond, system: field(text, `system${suffix}`) / perSecond };
  if (Number.isNaN(usage.user + usage.system)) throw host.malformed(file, 'lacks the user and system times');
  return usage;
}

/** Of a list such as `0-3,8`. */
function countCpus(list: string): number {
  return [...list.matchAll(/(\d+)(?:-(\d+))?/g)].reduce(
    (sum, [, from, to = from]) => sum + Number(to) - Number(from) + 1,
    0,
  );
}

function readNumber(host: Host, file: string): number {
  return Number.parseInt(host.peek(`${TOP}/${file}`) ?? '', 10);
}

function field(text: string, key: string): number {
  return Number(new RegExp(`^${key} (\\d+)`, 'm').exec(text)?.[1]);
}
