import { Host } from '../../system/host/host.ts';
import { watchMounts } from '../../system/host/mounts.ts';
import { serveTask } from '../../system/process/serve-task.ts';
import { type Growth, searchGrowth } from './growth.ts';

/** It runs in a child, which can be left behind if the disk hangs. `until` is in epoch milliseconds. */
export function findGrowth({ root, mount, until }: { root: string; mount: string; until: number }): Growth {
  const host = new Host(root);
  const points = watchMounts(host)().map(({ point }) => point);
  return searchGrowth(host, mount, new Set(points), until);
}

await serveTask(findGrowth);
