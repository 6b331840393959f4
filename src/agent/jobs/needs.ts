import type { Probe } from '../../model/config.ts';
import { isHeartbeat } from '../../model/heartbeat.ts';

/** Whether a probe's runs go through the job coordinator. A kit with no such probe never loads it. */
export function needsCoordinator(probe: Probe): boolean {
  const { job, after, untimed } = probe.timing;
  return (job ?? after ?? untimed ?? probe.locks) !== undefined && !isHeartbeat(probe);
}
