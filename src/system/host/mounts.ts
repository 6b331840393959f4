import { realpathSync } from 'node:fs';
import { words } from './file-systems.ts';
import { type Host, NotAvailableError } from './host.ts';
import { readOwnMountTable } from './mount-changes.ts';
import { type Mount, type MountTable, mountsAlong, parseMountinfo } from './mountinfo.ts';

export interface HostMount extends Mount {
  /** Where this process finds it. */
  path: string;
  /** Whether asking about it, or the way to it, involves a server, a daemon or a driver that may never answer. */
  mayHang: boolean;
}

/** These answer statfs from memory, even when their disk is dead. */
const NEVER_HANG_TYPES = words(`
  ext2 ext3 ext4 xfs btrfs f2fs jfs vfat exfat ntfs3 ubifs tmpfs devtmpfs ramfs rootfs overlay squashfs erofs`);

const OWN_TABLE = 'proc/self/mountinfo';
const INIT_TABLE = 'proc/1/mountinfo';

/** Makes a function that lists the host's mounts. It returns the same array until they change. */
export function watchMounts(host: Host): () => readonly HostMount[] {
  let last: { text: string; mounts: HostMount[] } | undefined;
  return () => {
    const text = readTable(host);
    if (last?.text !== text) last = { text, mounts: listMounts(host, parseMountinfo(text)) };
    return last.mounts;
  };
}

function readTable(host: Host): string {
  if (!host.live) return host.peek(INIT_TABLE) ?? host.read(OWN_TABLE);
  // Only this process's own table says what a path leads to.
  return readOwnMountTable();
}

function listMounts(host: Host, table: MountTable): HostMount[] {
  const mayHang = (path: string): boolean => mountsAlong(table, path).some(({ type }) => !NEVER_HANG_TYPES.has(type));
  if (!host.live) {
    return [...table.values()].map((mount) => ({
      ...mount,
      path: host.path(mount.point),
      mayHang: mayHang(mount.point),
    }));
  }
  const root = realpathSync(host.root);
  const seen = below(root, table);
  if (seen.size === 0) throw new NotAvailableError(`no mount of ${host.root} is listed in /${OWN_TABLE}`);
  return withoutSandbox(seen, parseMountinfo(host.peek(INIT_TABLE) ?? '')).map((mount) => {
    const path = root === '/' ? mount.point : root + mount.point;
    return { ...mount, path, mayHang: mayHang(path) };
  });
}

/** The table as a process with that root would see it. */
function below(root: string, table: MountTable): MountTable {
  if (root === '/') return table;
  const top = mountsAlong(table, root).slice(0, 1);
  const inner = [...table.values()].filter(({ point }) => point.startsWith(`${root}/`));
  const mounts = [
    ...top.map((mount) => ({ ...mount, point: '/' })),
    ...inner.map((mount) => ({ ...mount, point: mount.point.slice(root.length) })),
  ];
  return new Map(mounts.map((mount) => [mount.point, mount]));
}

/** Drops what a sandbox mounted, as PID 1 does not have it: folders bound onto themselves, and masks over mounts. */
function withoutSandbox(own: MountTable, init: MountTable): Mount[] {
  const mounts = [...own.values()];
  // In a chroot, PID 1's paths are not ours.
  if (init.get('/')?.device !== own.get('/')?.device) return mounts;
  return mounts.filter(({ point, device }) => {
    const [real] = mountsAlong(init, point);
    return real?.point === point ? real.device === device : real?.device !== device;
  });
}
