import { expect, test } from 'vitest';
import { fixtureHost, probe, values } from './fixture-host.ts';

const [MiB, GiB] = [2 ** 20, 2 ** 30];
const HOST = {
  'proc/meminfo': `MemTotal: ${64 * MiB} kB\nMemAvailable: ${1.5 * MiB} kB\n`,
  'proc/stat': 'cpu  1 0 1 9\ncpu0 1\ncpu1 1\ncpu2 1\ncpu3 1\n',
};
const cgroup = (files: object) =>
  Object.fromEntries(Object.entries(files).map(([file, text]) => [`sys/fs/cgroup/${file}`, `${text}\n`]));
const memory = (files: object) => values(probe('MEMORY', fixtureHost({ ...HOST, ...files }).host)());
const arc = (size: number) => ({
  'proc/spl/kstat/zfs/arcstats': `name type data\nl2_size 4 ${99 * GiB}\nc_min     4    ${2 * GiB}\nsize      4    ${size}\n`,
});

test("ZFS's cache is available, down to its minimum", () => {
  expect(memory(arc(48 * GiB))).toMatchObject({ used_percent: 25.78, available_bytes: 47.5 * GiB });
  expect(memory(arc(GiB))).toMatchObject({ available_bytes: 1.5 * GiB });
});

test.each([
  {
    'memory.max': GiB,
    'memory.current': 900 * MiB,
    'memory.stat': `inactive_file ${100 * MiB}\nactive_file ${32 * MiB}`,
  },
  {
    'memory/memory.limit_in_bytes': GiB,
    'memory/memory.usage_in_bytes': 900 * MiB,
    'memory/memory.stat': `inactive_file 1\ntotal_inactive_file ${132 * MiB}`,
  },
])("a container's memory is its limit, and its cache is not in use: %j", (files) => {
  expect(memory(cgroup(files))).toMatchObject({ total_bytes: GiB, used_percent: 75, available_bytes: 256 * MiB });
});

test.each([{ 'memory.max': 'max' }, { 'memory/memory.limit_in_bytes': '9223372036854771712' }])(
  "with %j the memory is the host's",
  (files) => expect(memory(cgroup(files)).total_bytes).toBe(64 * GiB),
);

const v2 = (seconds: number) => ({
  'cpu.stat': `usage_usec 0\nuser_usec ${seconds * 3e6}\nsystem_usec ${seconds * 1e6}`,
});
const v1 = (seconds: number) => ({ 'cpuacct/cpuacct.stat': `user ${seconds * 300}\nsystem ${seconds * 100}` });

test.each([
  [{ 'cpu.max': '50000 100000' }, v2, 80],
  [{ 'cpu.max': 'max 100000', 'cpuset.cpus.effective': '0,2' }, v2, 20],
  [{ 'cpu/cpu.cfs_quota_us': 50_000, 'cpu/cpu.cfs_period_us': 100_000 }, v1, 80],
  [{ 'cpu.max': 'max 100000', 'cpuset.cpus.effective': '0-3' }, v2, 10],
  [{ 'cpuset.cpus.effective': '0-1' }, v2, 10],
])('4 s of CPU time in 10 s, with %j', (limit, usage, busy) => {
  const { host, later } = fixtureHost({ ...HOST, ...cgroup({ ...limit, ...usage(1) }) });
  const measure = probe('CPU', host);
  measure();
  later(10, { ...cgroup(usage(2)), 'proc/stat': HOST['proc/stat'].replace('1 0 1 9', '301 0 101 3609') });
  expect(values(measure())).toMatchObject({ busy_percent: busy, user_percent: busy * 0.75 });
});
