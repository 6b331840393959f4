import type { Period } from '../../model/api/types.ts';
import { withSearch } from './address.ts';

export function hostPath(host: string): string {
  return `/hosts/${encodeURIComponent(host)}`;
}

export function fleetProbePath(probe: string): string {
  return `/probes/${encodeURIComponent(probe)}`;
}

export function probePath(host: string, probe: string): string {
  return hostPath(host) + fleetProbePath(probe);
}

export function runPath(
  host: string,
  probe: string,
  { run_id, time }: { run_id: string; time?: string },
  period?: Period,
): string {
  return withSearch(`${probePath(host, probe)}/runs/${encodeURIComponent(run_id)}`, { time, ...period });
}
