import { VERSION } from '../../base/version.ts';
import type { Manifest } from '../../model/agent-protocol.ts';
import { remoteOf } from '../../model/assignments.ts';
import type { Config } from '../../model/config.ts';

/** A cortex that does not know `untimed` would otherwise expect a result each minute. */
const RARELY = { every: '3650d', catchUp: false };

export function manifestOf({ probes, kit, maintenance }: Config): Manifest {
  return {
    version: VERSION,
    kit: kit?.id,
    kitOrigin: kit?.origin,
    groups: kit?.groups ?? [],
    probes: probes
      .filter(({ enabled }) => enabled)
      .map(({ name, source, timing, timeoutMs, retries, warn, crit, dependsOn, flapping }) => ({
        name,
        hosts: remoteOf({ source })?.hosts.map((host) => host.name),
        timing: { ...timing, ...(timing.untimed && RARELY), timezone: timing.timezone ?? kit?.hostZone },
        timeoutMs,
        retries,
        warn,
        crit,
        dependsOn,
        flapping,
      })),
    maintenance: maintenance?.map((window) => ({
      ...window,
      schedule: { ...window.schedule, timezone: window.schedule.timezone ?? kit?.hostZone },
    })),
  };
}
