import { remoteOf } from '../../config/assignments.ts';
import type { Config } from '../../config/model.ts';
import { VERSION } from '../../version.ts';
import type { Manifest } from './protocol.ts';

export function manifestOf({ probes, kit }: Config): Manifest {
  return {
    version: VERSION,
    kit: kit?.id,
    groups: kit?.groups ?? [],
    probes: probes
      .filter(({ enabled }) => enabled)
      .map(({ name, source, timing, timeoutMs, retries, warn, crit }) => ({
        name,
        hosts: remoteOf({ source })?.hosts.map((host) => host.name),
        timing: { ...timing, timezone: timing.timezone ?? kit?.hostZone },
        timeoutMs,
        retries,
        warn,
        crit,
      })),
  };
}
