import { lstatSync, opendirSync, type Stats } from 'node:fs';
import { posix } from 'node:path';
import { errorCode } from '../../base/errors.ts';
import { counted, DAY, formatSize } from '../../base/text/quantity.ts';
import type { Evidence } from '../../model/result.ts';
import type { Host } from '../../system/host/host.ts';

export type Growth = Omit<Evidence, 'title'>;

const SHOWN = 5;
const BLOCK_BYTES = 512;
/** Programs and libraries are many files that seldom grow, so they are searched last. */
const SELDOM_GROWS = /^\/(usr|lib\w*|snap|nix)(\/|$)|\/(node_modules|\.git)(\/|$)/;

interface Written {
  /** In files that were made in the last day, so all of it is growth. */
  created: number;
  /** In older files that were written to. Nothing records how much of it is new. */
  changed: number;
}

/** Adds up the files of one mount that were written in the last day, by folder. It never touches another of `points`. */
export function searchGrowth(host: Host, mount: string, points: ReadonlySet<string>, until: number): Growth {
  const since = Date.now() - DAY;
  const written = new Map<string, Written>();
  const denied: string[] = [];
  // Folders that have changed come first, since the time may not be enough for all. Each list is taken in order.
  const [changed, others, last] = [new Set([mount]), new Set<string>(), new Set<string>()];
  const add = (folder: string, path: string, stats: Stats): void => {
    if (stats.isDirectory()) (SELDOM_GROWS.test(path) ? last : stats.mtimeMs >= since ? changed : others).add(path);
    else if (stats.isFile() && stats.ctimeMs >= since) {
      const sums = written.get(folder) ?? { created: 0, changed: 0 };
      sums[stats.birthtimeMs >= since ? 'created' : 'changed'] += (stats.blocks * BLOCK_BYTES) / (stats.nlink || 1);
      written.set(folder, sums);
    }
  };
  let isComplete = true;
  while (isComplete) {
    const queue = [changed, others, last].find(({ size }) => size > 0);
    const [folder] = queue ?? [];
    if (folder === undefined) break;
    queue?.delete(folder);
    try {
      for (const name of namesIn(host.path(folder))) {
        isComplete = Date.now() < until;
        if (!isComplete) break;
        const path = posix.join(folder, name);
        const stats = points.has(path) ? undefined : lstatSync(host.path(path), { throwIfNoEntry: false });
        if (stats !== undefined) add(folder, path, stats);
      }
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') denied.push(folder);
    }
  }
  const total = (sums: Written): number => sums.created + sums.changed;
  const top = [...written].filter(([, sums]) => total(sums) > 0).sort(([, a], [, b]) => total(b) - total(a));
  const notes = [
    !isComplete && 'the time ran out before all folders were searched',
    denied.length > 0 &&
      `no right to read ${counted(denied.length, 'folder')}, such as ${denied.slice(0, 3).join(', ')}`,
    top.length === 0 && 'no such file was found',
  ];
  return { lines: top.slice(0, SHOWN).map(describe), note: notes.filter(Boolean).join('; ') };
}

/** One at a time, since a folder may have millions. */
function* namesIn(path: string): Generator<string> {
  const folder = opendirSync(path);
  try {
    for (let entry = folder.readSync(); entry !== null; entry = folder.readSync()) yield entry.name;
  } finally {
    folder.closeSync();
  }
}

function describe([folder, { created, changed }]: [string, Written]): string {
  const parts = [
    created > 0 && `${formatSize(Math.round(created))} in new files`,
    changed > 0 && `${formatSize(Math.round(changed))} in older files that changed`,
  ];
  return `${folder}: ${parts.filter(Boolean).join(', ')}`;
}
