import type { Timing } from '../config.ts';
import { hasPeriod, nextTime, previousTime } from './schedule.ts';

/** A probe's timing on one host, which decides its jitter. */
export interface Plan {
  host: string;
  timing: Timing;
}

/** How long this host delays a run: the same share of `jitter` for each of its probes, in every version. */
export function jitterOf({ host, timing }: Plan): number {
  if (timing.jitterMs === 0) return 0;
  // FNV-1a. Names such as web1 and web2 differ only at the end, so a last round of mixing spreads them out.
  let hash = 0x811c9dc5;
  for (let index = 0; index < host.length; index++) hash = Math.imul(hash ^ host.charCodeAt(index), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return Math.floor((((hash ^ (hash >>> 16)) >>> 0) / 2 ** 32) * timing.jitterMs);
}

/** The first scheduled time after a time, with this host's jitter. */
export function nextJitteredTime(plan: Plan, after: number): number {
  const { timing } = plan;
  const jitter = jitterOf(plan);
  if (jitter === 0 || !hasPeriod(timing)) return nextTime(timing, after - jitter) + jitter;
  for (let start = previousTime(timing, after); ; ) {
    const end = nextTime(timing, start);
    // However long the jitter, a period's run stays in that period.
    const time = start + (jitter % (end - start));
    if (time > after) return time;
    start = end;
  }
}
