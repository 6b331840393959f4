// The maintenance windows that were in force at each time, so that editing one does not change a past month.
import type { MaintenanceWindow } from '../../model/maintenance.ts';
import { defineState, type StateOf, type StateStore } from '../state.ts';

const MAX_VERSIONS = 200;

/** It holds until the next version's `since`. */
export interface MaintenanceVersion {
  since: number;
  windows: readonly MaintenanceWindow[];
}

/** Keyed by the host whose kit has the windows, or by `FLEET_WIDE` for those of cortex.yaml. Oldest first. */
export const maintenanceHistory: StateOf<MaintenanceVersion[]> = defineState('incidents/maintenance/');
export const FLEET_WIDE = '*';

export function recordMaintenance(
  state: StateStore,
  owner: string,
  windows: readonly MaintenanceWindow[],
  now: number,
): void {
  const versions = maintenanceHistory(state).get(owner) ?? [];
  if (JSON.stringify(versions.at(-1)?.windows ?? []) === JSON.stringify(windows)) return;
  const earlier = versions.filter(({ since }) => since < now);
  maintenanceHistory(state).set(owner, [...earlier, { since: now, windows }].slice(-MAX_VERSIONS));
}
