import { uptime } from 'node:os';
import { SECOND } from '../../base/text/quantity.ts';
import { type Host, ownHost } from '../../system/host/host.ts';

const BOOT_ID = 'proc/sys/kernel/random/boot_id';

/** The kernel makes a new id at each boot, so it does not depend on the clock. */
export function readBootId(host: Host): string | undefined {
  return (host.peek(BOOT_ID) ?? ownHost().peek(BOOT_ID))?.trim();
}

export function bootTime(now: number): number {
  return now - uptime() * SECOND;
}
