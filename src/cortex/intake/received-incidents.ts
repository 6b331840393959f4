// A cortex works out incidents from the results that it stores, so those of a backlog get the times of their runs.
import { noteResult, problemNotes } from '../../alerting/notes.ts';
import { probeKey } from '../../model/alert.ts';
import { lastRunOf } from '../../model/availability.ts';
import { type Result, setsStatus } from '../../model/result.ts';
import type { Statement } from '../../store/cortex/sql.ts';
import { maintenanceHistory, recordMaintenance } from '../../store/incidents/maintenance-history.ts';
import { IncidentRecorder, isRoutine, recordedRuns, steadyProbes } from '../../store/incidents/recorder.ts';
import { saveHostChange } from '../../store/incidents/statements.ts';
import type { ReceivedResult } from '../../store/results/write-received.ts';
import { defineState, type StateStore } from '../../store/state.ts';
import type { HostRecord } from './host-record.ts';

/** By host, the id of the last manifest whose changes are in the timeline. */
const recordedManifests = defineState<string>('incidents/manifest/');

export interface ReceivedRun {
  result: Result;
  arrival: ReceivedResult;
}

/** To be called while the commit that stores the runs is built. `now` is on the sender's clock. */
export function saveIncidents(state: StateStore, runs: Map<HostRecord, ReceivedRun[]>, now: number): Statement[] {
  const statements: Statement[] = [];
  const recorder = new IncidentRecorder(state, (statement) => statements.push(statement));
  for (const [{ name: host, probes }, received] of runs) {
    const lastRuns = new Map(Object.entries(recordedRuns(state).get(host) ?? {}));
    const steady = new Set(steadyProbes(state).get(host));
    for (const { result, arrival } of received) {
      const timing = probes.get(result.probe)?.config.timing;
      if (timing === undefined || !setsStatus(result)) continue;
      const last = lastRuns.get(result.probe);
      // An earlier run has been sent twice, unless it is the current one: then the host's clock was set back.
      if (last !== undefined && (arrival.time === last[0] || (arrival.time < last[0] && !arrival.isLatest))) continue;
      lastRuns.set(result.probe, lastRunOf(result, timing));
      if (steady.has(result.probe) && timing.untimed === undefined && isRoutine(result, arrival.time, last)) continue;
      const isUp = recorder.record(result, last, timing.untimed === undefined);
      noteResult(state, result);
      if (isUp && problemNotes(state).get(probeKey(result)) === undefined) steady.add(result.probe);
      else steady.delete(result.probe);
    }
    for (const [probe, last] of lastRuns) {
      if (probes.has(probe)) continue;
      recorder.remove({ host, probe }, last, now);
      lastRuns.delete(probe);
      steady.delete(probe);
    }
    recordedRuns(state).set(host, Object.fromEntries(lastRuns));
    steadyProbes(state).set(host, [...steady]);
  }
  return statements;
}

/** The restarts, reboots, kit changes and maintenance windows that the sender's manifest lists, once for each manifest. */
export function saveHostChanges(state: StateStore, sender: HostRecord, now: number): Statement[] {
  const { name, manifest } = sender;
  if (manifest === undefined || recordedManifests(state).get(name) === manifest.id) return [];
  recordedManifests(state).set(name, manifest.id);
  const { changes = [], maintenance = [], maintenanceSince = now } = manifest;
  // A wrong clock on the host must not erase the earlier windows.
  const earliest = (maintenanceHistory(state).get(name)?.at(-1)?.since ?? 0) + 1;
  recordMaintenance(state, name, maintenance, Math.min(now, Math.max(earliest, maintenanceSince)));
  const collected = manifest.probes.flatMap(({ hosts = [] }) => hosts).filter((host) => sender.mayCollect(host));
  return changes.flatMap((change) => saveHostChange(name, new Set([name, ...collected]), change));
}
