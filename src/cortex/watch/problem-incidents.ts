import { probeOf } from '../../model/api/host-alerts.ts';
import { incidentId } from '../../model/incident.ts';
import type { Status } from '../../model/result.ts';
import type { StagingState } from '../../store/cortex/replica.ts';
import { IncidentRecorder, recordedRuns, steadyProbes } from '../../store/incidents/recorder.ts';
import { defineState } from '../../store/state.ts';
import { type Fleet, isWatched } from '../fleet.ts';
import type { OpenProblem } from './watcher.ts';

/** By silent host, when its incident started. */
const silentStarts = defineState<number>('incidents/silent/');

/**
 * Records the problems that no run reports, such as a silent host or a stale probe. The intake records the others from
 * their results, and they only end here when their host is retired.
 */
export function recordProblem(
  state: StagingState,
  fleet: Fleet,
  problem: OpenProblem,
  previous: Status,
  now: number,
): void {
  const { host, kind, status, message, since } = problem;
  const probe = probeOf(problem);
  const recorder = new IncidentRecorder(state, (statement) => state.stage(statement));
  const known = fleet.host(host);
  const isGone = known === undefined || !isWatched(known) || (problem.probe !== undefined && !known.probes.has(probe));
  if (kind === 'finding' || kind === 'failure') {
    if (!isGone) return;
    recorder.remove({ host, probe }, recordedRuns(state).get(host)?.[probe], now);
    steadyProbes(state).delete(host);
    return;
  }
  const subject = { host, probe, labels: kind === 'stale' || kind === 'owed' ? { problem: kind } : problem.labels };
  const id = incidentId(subject, since);
  // A silent host is noticed some time after its last contact.
  const started = previous === 'ok' && kind === 'silent' ? Math.min(since, known?.lastContact ?? since) : since;
  if (status === 'ok') {
    const opened = silentStarts(state).get(host);
    if (kind === 'silent') silentStarts(state).delete(host);
    const incident = { id, series: '', started: kind === 'silent' ? (opened ?? since) : since };
    recorder.end(subject, incident, now, isGone ? 'removed' : 'resolved');
  } else if (previous === 'ok') {
    if (kind === 'silent') silentStarts(state).set(host, started);
    recorder.open({ ...subject, id, status, message, started });
  } else if (status !== previous) recorder.change({ ...subject, id, status, message, started }, now);
}
