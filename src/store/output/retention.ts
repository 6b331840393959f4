import { lstat, readdir, rm, rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { DAY } from '../../base/text/quantity.ts';
import type { Retention } from '../../model/config.ts';
import { removeWithTarget } from './kept-output.ts';

/** Output may take this share of `retention.size`, on top of the store. */
const SHARE_OF_RETENTION = 0.5;
const BLOCK_BYTES = 4096;

/**
 * Removes output that is older than the retention, and then the oldest until the rest fits. For space, each probe's
 * latest run is never removed, and a run that may still be going is not removed for any reason.
 */
export async function pruneOutput(stateDir: string, { ageMs, bytes }: Retention, now: number): Promise<void> {
  const top = join(stateDir, 'output');
  const files: { path: string; time: number; size: number; isLatest: boolean }[] = [];
  for (const probe of await readdir(top).catch(() => [])) {
    const names = (await readdir(join(top, probe)).catch(() => [])).sort();
    for (const name of names) {
      const path = join(top, probe, name);
      const stats = await lstat(path).catch(() => undefined);
      const isLatest = name === names.at(-1);
      if (stats === undefined || (isLatest && !name.endsWith('.gz'))) continue;
      files.push({ path, time: stats.mtimeMs, size: Math.max(BLOCK_BYTES, stats.size), isLatest });
    }
  }
  let excess = files.reduce((sum, { size }) => sum + size, 0) - bytes * SHARE_OF_RETENTION;
  for (const { path, time, size, isLatest } of files.sort((a, b) => a.time - b.time)) {
    if (time >= now - ageMs && (excess <= 0 || isLatest)) continue;
    await removeWithTarget(path);
    excess -= size;
    if (isLatest) await rmdir(dirname(path)).catch(() => {});
  }
}

/** Removes the results that agents have long since recorded. That of a job that is still running is empty. */
export async function pruneSpool(folder: string, now: number): Promise<void> {
  for (const name of await readdir(folder).catch(() => [])) {
    const stats = name.endsWith('.result') ? await lstat(join(folder, name)).catch(() => undefined) : undefined;
    if (stats !== undefined && stats.size > 0 && stats.mtimeMs < now - DAY)
      await rm(join(folder, name), { force: true });
  }
}
