import { uptime } from 'node:os';
import { SECOND } from '../../base/text/quantity.ts';
import { type Host, ownHost } from '../../system/host/host.ts';

const BOOT_ID = 'proc/sys/kernel/random/boot_id';
/** Counted from the field after the program's name. */
const START_TIME_FIELD = 19;

/**
 * Equal for as long as the host is up, whatever the clock does. A container may see its host's boot id, so the start
 * of its own first process counts too.
 */
export function readBootId(host: Host): string {
  const kernel = host.peek(BOOT_ID) ?? ownHost().peek(BOOT_ID) ?? '';
  const stat = host.peek('proc/1/stat') ?? '';
  const initStart = stat.slice(stat.lastIndexOf(')') + 2).split(' ')[START_TIME_FIELD] ?? '';
  return `${kernel.trim()} ${initStart}`;
}

export function bootTime(now: number): number {
  return now - uptime() * SECOND;
}
