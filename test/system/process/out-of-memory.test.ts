import { expect, test } from 'vitest';
import { counterFiles } from '../../../src/system/process/out-of-memory.ts';

test.each([
  ['0::/system.slice/a.service\n', ['/sys/fs/cgroup/system.slice/a.service/memory.events']],
  ['5:cpu:/x\n4:blkio,memory:/a:b\n', ['/sys/fs/cgroup/memory/a:b/memory.oom_control']],
  ['', []],
])("kills are counted in the agent's control group, else on the host: %j", (cgroups, own) => {
  expect(counterFiles(cgroups)).toEqual([...own, '/proc/vmstat']);
});
