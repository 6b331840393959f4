import type { ProbeRef } from '../../model/alert.ts';
import type { Problem } from '../../model/api/types.ts';
import { type MaintenanceWindow, maintenanceAt } from '../../model/maintenance.ts';
import { covers, isInForce } from '../../model/silence.ts';
import type { Fleet } from '../fleet.ts';
import { iso } from '../iso-time.ts';

/**
 * A maintenance window of the cortex, or a silence or window of the host that reports the probe. A host can only
 * silence what it reports itself.
 */
export function hostSilenceOf(
  fleet: Fleet,
  windows: readonly MaintenanceWindow[],
  ref: ProbeRef,
  now: number,
): Problem['silenced'] {
  const host = fleet.host(ref.host);
  const reporter = fleet.host(host?.probes.get(ref.probe)?.reporter ?? ref.host);
  const window = maintenanceAt([...windows, ...(reporter?.maintenance ?? [])], ref, host?.groups ?? [], now);
  if (window !== undefined) return { id: 'maintenance', until: iso(window.until), note: window.reason };
  const { name, silences = [], skewMs = 0 } = reporter ?? {};
  const silence = silences.find((one) => isInForce(one, now + skewMs) && covers(one, ref.probe, ref.host));
  return silence && { id: `host:${silence.id}`, until: silence.until, by: name, note: silence.reason };
}
