import { readFileSync } from 'node:fs';

export interface Mount {
  /** Where it is mounted. */
  point: string;
  /** `major:minor`. Every mount of one file system has the same. */
  device: string;
  /** The folder of the file system that is mounted: `/`, unless this is a bind mount or a subvolume. */
  subtree: string;
  type: string;
  /** Whether the file system itself is read-only. A sandbox's read-only view does not make it so. */
  readOnly: boolean;
}

/** Mounts by their mount point. */
export type MountTable = ReadonlyMap<string, Mount>;

interface MountinfoLine {
  id: string;
  parent: string;
  mount: Mount;
}

/** The mounts that a path can reach: not those that another mount covers. */
export function parseMountinfo(text: string): MountTable {
  const entries = text.split('\n').flatMap(parseLine);
  const byId = new Map(entries.map((entry) => [entry.id, entry]));
  const points = new MountPointTree();
  for (const { id, parent, mount } of entries) if (id !== parent) points.add(parent, mount.point);
  const reachable = new Map<MountinfoLine, boolean>();
  const isReachable = (entry: MountinfoLine): boolean => {
    const chain: MountinfoLine[] = [];
    let isVisible = true;
    for (let link: MountinfoLine | undefined = entry; link !== undefined && isVisible; link = byId.get(link.parent)) {
      const known = reachable.get(link);
      if (known !== undefined) {
        isVisible = known;
        break;
      }
      reachable.set(link, true);
      chain.push(link);
      const { parent, mount } = link;
      isVisible = !byId.has(parent) || !points.along(parent, mount.point).slice(0, -1).includes(true);
    }
    for (const link of chain) reachable.set(link, isVisible);
    return isVisible;
  };
  const visible = entries.filter(
    (entry) => (entry.mount.point === '/' || !points.along(entry.id, entry.mount.point).at(-1)) && isReachable(entry),
  );
  return new Map(visible.map(({ mount }) => [mount.point, mount]));
}

interface Folder {
  isPoint: boolean;
  below?: Map<string, Folder>;
}

/** The mount points within each mount. It is a tree, as looking up each beginning of a deep path takes quadratic time. */
class MountPointTree {
  readonly #top: Folder = { isPoint: false };

  add(mountId: string, point: string): void {
    let folder = this.#top;
    for (const name of (mountId + point).split('/')) {
      folder.below ??= new Map();
      const next = folder.below.get(name) ?? { isPoint: false };
      folder.below.set(name, next);
      folder = next;
    }
    folder.isPoint = true;
  }

  /** For each folder on the way to a path, and last for the path, whether something is mounted there. */
  along(mountId: string, path: string): boolean[] {
    let folder: Folder | undefined = this.#top;
    return (mountId + path).split('/').map((name) => {
      folder = folder?.below?.get(name);
      return folder?.isPoint ?? false;
    });
  }
}

function parseLine(line: string): MountinfoLine[] {
  const fields = line.trimEnd().split(' ');
  const [id, parent, device, subtree, point] = fields;
  const dash = fields.indexOf('-', 6);
  const [type, , options = ''] = fields.slice(dash + 1);
  if (dash < 0 || !id || !parent || !device || !subtree || !point?.startsWith('/') || !type) return [];
  const readOnly = /^ro(,|$)/.test(options);
  return [{ id, parent, mount: { point: unescaped(point), device, subtree: unescaped(subtree), type, readOnly } }];
}

function unescaped(field: string): string {
  return field.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)));
}

/** The folders between a path and `/`, nearest first, and neither of the two. */
function foldersAbove(path: string): string[] {
  const folders: string[] = [];
  for (let end = path.lastIndexOf('/'); end > 0; end = path.lastIndexOf('/', end - 1)) folders.push(path.slice(0, end));
  return folders;
}

/** The mounts that a path leads through, its own first. */
export function mountsAlong(table: MountTable, path: string): Mount[] {
  return [path, ...foldersAbove(path), '/'].flatMap((folder) => table.get(folder) ?? []);
}

let own: { text: string; table: MountTable } | undefined;

/** This process's mounts as they are now. */
export function ownMounts(): MountTable | undefined {
  try {
    const text = readFileSync('/proc/self/mountinfo', 'utf8');
    if (own?.text !== text) own = { text, table: parseMountinfo(text) };
  } catch {
    // If no file descriptor is free, use the previous table.
  }
  return own?.table;
}

/** The file system that a path leads this process to, found without touching it. */
export function deviceAt(path: string): string | undefined {
  const table = ownMounts();
  return table && mountsAlong(table, path)[0]?.device;
}
