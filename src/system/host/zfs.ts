import type { Host } from './host.ts';

/**
 * The bytes that ZFS's cache gives back when programs need them. The kernel does not count these as available.
 * Undefined without ZFS.
 */
export function reclaimableArc(host: Host): number | undefined {
  const text = host.peek('proc/spl/kstat/zfs/arcstats');
  // Where lxcfs serves a container's own figures, the cache is the host's and no part of them.
  if (text === undefined || host.isEmulated('proc/meminfo')) return undefined;
  const bytes = (name: string): number => Number(new RegExp(`^${name} +\\d+ +(\\d+)`, 'm').exec(text)?.[1]);
  return Math.max(0, bytes('size') - bytes('c_min')) || 0;
}
