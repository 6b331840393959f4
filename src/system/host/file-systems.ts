import type { Mount } from './mountinfo.ts';

export const words = (text: string): Set<string> => new Set(text.trim().split(/\s+/));

/** Kernel interfaces, images that are always full, and views of another file system. */
const PSEUDO_TYPES = words(`
  autofs binder binfmt_misc bpf cgroup cgroup2 configfs cpuset debugfs devpts devtmpfs efivarfs functionfs fusectl
  hugetlbfs mqueue nfsd nsfs proc pstore ramfs resctrl rpc_pipefs securityfs selinuxfs sysfs tracefs xenfs
  cramfs erofs iso9660 squashfs udf fuse.snapfuse fuse.squashfuse fuse.squashfuse_ll
  aufs overlay shiftfs fuse.fuse-overlayfs fuse.gvfsd-fuse fuse.lxcfs fuse.portal`);

/** What is mounted in these comes and goes with containers. */
const CONTAINER_FOLDERS =
  /^\/(var\/lib\/(docker|containerd|containers\/storage|kubelet\/pods|lxcfs)|(var\/)?run\/(docker|containerd|k3s|snapd))\//;

/** Small tmpfs mounts for devices, sessions and credentials. */
const SYSTEM_FOLDERS = /^\/(dev$|dev\/(?!shm$)|(proc|sys|run)\/)/;

/** The file systems that can fill up, once each, under the name that df would choose. */
export function realFileSystems<Item extends Mount>(mounts: readonly Item[]): Item[] {
  const byDevice = new Map<string, Item>();
  for (const mount of mounts.filter(isReal)) {
    const other = byDevice.get(mount.device);
    if (other === undefined || rank(mount) < rank(other)) byDevice.set(mount.device, mount);
  }
  return [...byDevice.values()];
}

function isReal({ point, type, readOnly }: Mount): boolean {
  if (type === 'overlay' && point === '/') return !readOnly;
  if (type === 'tmpfs' && (readOnly || SYSTEM_FOLDERS.test(point))) return false;
  return !PSEUDO_TYPES.has(type) && !CONTAINER_FOLDERS.test(point);
}

/** The root comes first, then a whole file system before a part of it, then the shorter name. */
function rank({ point, subtree }: Mount): number {
  if (point === '/') return 0;
  return point.length + (subtree === '/' ? 0 : 2 ** 16);
}
