import { shorten } from '../../base/text/printable.ts';
import { formatDuration, SECOND } from '../../base/text/quantity.ts';
import { bySeries, type ProbeRef, probeKey } from '../../model/alert.ts';
import { isOnTime, type LastRun, stateOf } from '../../model/availability.ts';
import { type IncidentRecord, incidentId } from '../../model/incident.ts';
import { type Finding, type Result, type Status, setsStatus } from '../../model/result.ts';
import type { Statement } from '../cortex/sql.ts';
import { defineState, type StateOf, type StateStore, type StateTable } from '../state.ts';
import { type EventRecord, endIncident, saveEvent, saveIncident, saveSpan } from './statements.ts';

/** Of one probe. Its findings come worst first, and further ones wait until there is room. */
export const MAX_OPEN_INCIDENTS = 200;
/** Of one probe. */
const MAX_RECOVERIES = 50;

interface OpenIncident {
  id: string;
  series: string;
  status: Status;
  started: number;
  /** The first of the good runs that `for:` has yet to confirm. */
  okSince?: number;
}

/** What is still going on for one probe on one host. It changes only when the probe's status does, or after a gap. */
export interface Track {
  span?: { state: 'up' | 'down'; started: number };
  open?: OpenIncident[];
  /** When the series that recovered last did so, oldest first. A notification that was held back needs the time. */
  recoveries?: Recovery[];
}

export type Recovery = [series: string, time: number];

/** Keyed by `host/probe`. */
export const tracks: StateOf<Track> = defineState('incidents/track/');

/** On a cortex: by host, the last run of each probe that has been recorded. A current result may be ahead of it. */
export const recordedRuns: StateOf<Record<string, LastRun>> = defineState('incidents/runs/');

/** On a cortex: by host, the probes that are up, with no incident and no notes, so that their routine results need no work. */
export const steadyProbes: StateOf<string[]> = defineState('incidents/steady/');

/** Whether a result, made at `time`, changes nothing that is stored about a probe that is up and has no incident. */
export function isRoutine(result: Result, time: number, last: LastRun | undefined): boolean {
  const { status, findings, job, changes, evidence, repair } = result;
  if (last === undefined || time < last[0] || !isOnTime(last, time)) return false;
  return (
    status === 'ok' && stateOf(result) === 'up' && (findings ?? job ?? changes ?? evidence ?? repair) === undefined
  );
}

/** Turns results into incidents, spans and events. An agent and a cortex feed it the same results, in the same order. */
export class IncidentRecorder {
  readonly #tracks: StateTable<Track>;
  readonly #stage: (statement: Statement) => void;

  /** What it sets in `state` must be stored in one transaction with what it stages. */
  constructor(state: StateStore, stage: (statement: Statement) => void) {
    this.#tracks = tracks(state);
    this.#stage = stage;
  }

  /** `last` is the probe's previous run. Returns whether the probe is now up, with no open incident. */
  record(result: Result, last: LastRun | undefined, isScheduled = true): boolean {
    if (!setsStatus(result)) return false;
    const time = Date.parse(result.time);
    const before = this.#tracks.get(probeKey(result)) ?? {};
    const span = isScheduled ? this.#nextSpan(result, before, last, time) : this.#endSpan(result, before, last, time);
    const recovered = new Map(before.recoveries);
    const open = this.#nextIncidents(result, before.open ?? [], time, recovered);
    const recoveries = recovered.size > 0 ? [...recovered].slice(-MAX_RECOVERIES) : undefined;
    this.#tracks.set(probeKey(result), { span, open: open.length > 0 ? open : undefined, recoveries });
    this.#recordEvents(result, before.open?.length ? Math.min(time, last?.[0] ?? time) : time, time);
    return span?.state === 'up' && open.length === 0;
  }

  /** For a probe that has left the kit, or a host that is no longer watched. */
  remove(ref: ProbeRef, last: LastRun | undefined, now: number): void {
    const track = this.#tracks.get(probeKey(ref));
    if (track === undefined) return;
    this.#endSpan(ref, track, last, now);
    for (const incident of track.open ?? []) this.end(ref, incident, now, 'removed');
    this.#tracks.delete(probeKey(ref));
  }

  open(incident: IncidentRecord, run_id?: string): void {
    const { id, host, probe, status, message, started } = incident;
    this.#stage(saveIncident(incident));
    this.#event({ host, probe, kind: 'opened', time: started, incident: id, status, message, run_id });
  }

  change(incident: IncidentRecord, time: number, run_id?: string): void {
    const { id, host, probe, status, message, started } = incident;
    this.#stage(saveIncident(incident));
    this.#event({ host, probe, kind: 'status', time, during: started, incident: id, status, message, run_id });
  }

  end(
    { host, probe }: ProbeRef,
    { id, series, started }: Omit<OpenIncident, 'status'>,
    time: number,
    kind: 'resolved' | 'removed',
  ): void {
    const ended = Math.max(started, time);
    const lasted = formatDuration(Math.max(SECOND, Math.round((ended - started) / SECOND) * SECOND));
    const subject = series === '' ? '' : `${shorten(series, 200)} is `;
    const message = `${subject}${kind === 'resolved' ? 'ok again' : 'no longer watched'}, after ${lasted}`;
    const status = kind === 'resolved' ? 'ok' : undefined;
    this.#stage(endIncident(id, ended));
    this.#event({ host, probe, kind, time: ended, during: started, incident: id, status, message });
  }

  #nextSpan(result: Result, track: Track, last: LastRun | undefined, time: number): Track['span'] {
    const state = stateOf(result);
    const { span } = track;
    const follows = last !== undefined && time >= last[0] && isOnTime(last, time);
    if (follows && span?.state === state) return span;
    this.#endSpan(result, track, follows ? [time, time] : last, time);
    return state && { state, started: time };
  }

  #endSpan(ref: ProbeRef, { span }: Track, last: LastRun | undefined, time: number): undefined {
    if (span === undefined || last === undefined) return;
    // After the clock was set back, the span still reaches to its last run.
    const end = Math.min(last[1], Math.max(time, last[0]));
    for (const statement of saveSpan(ref, span.state, [span.started, end])) this.#stage(statement);
  }

  #nextIncidents(result: Result, before: OpenIncident[], time: number, recovered: Map<string, number>): OpenIncident[] {
    const { host, probe, run_id, observed, omitted_findings: omitted = 0 } = result;
    const whole: Finding[] = result.status === 'ok' ? [] : [{ status: result.status, message: result.message }];
    const findings = bySeries(result.findings ?? whole);
    const open: OpenIncident[] = [];
    for (const incident of before) {
      const finding = findings.get(incident.series);
      findings.delete(incident.series);
      if (finding === undefined) {
        if (omitted > 0) open.push(incident);
        else {
          const ended = incident.okSince ?? time;
          this.end(result, incident, ended, 'resolved');
          recovered.set(incident.series, ended);
        }
        continue;
      }
      if (finding.status !== incident.status)
        this.change({ ...finding, ...incident, host, probe, status: finding.status }, time, run_id);
      const okSince = observed === 'ok' ? (incident.okSince ?? time) : undefined;
      open.push({ ...incident, status: finding.status, okSince });
    }
    for (const [series, finding] of findings) {
      if (open.length >= MAX_OPEN_INCIDENTS) break;
      const stated = Date.parse(finding.started ?? finding.since ?? '');
      const started = stated >= 0 ? Math.min(stated, time) : time;
      const id = incidentId({ host, probe, ...finding }, started);
      this.open({ ...finding, id, host, probe, started }, run_id);
      open.push({ id, series, status: finding.status, started });
      recovered.delete(series);
    }
    return open;
  }

  /** A repair belongs to the incidents that were open at `wasOpenAt`, which this run may have ended. */
  #recordEvents(result: Result, wasOpenAt: number, time: number): void {
    const { host, probe, run_id, status, message, evidence, repair } = result;
    const run = { host, probe, time, run_id };
    if (evidence) this.#event({ ...run, kind: 'evidence', message: '', evidence });
    if (repair) this.#event({ ...run, kind: 'repair', during: wasOpenAt, message: repair.message });
    if (result.changes) this.#event({ ...run, kind: 'inventory', message });
    if (result.job) {
      const took = formatDuration(result.duration_ms);
      this.#event({
        ...run,
        kind: 'job',
        status,
        message: `${result.outcome} after ${took}: ${shorten(message, 200)}`,
      });
    }
  }

  #event(event: EventRecord): void {
    this.#stage(saveEvent(event));
  }
}
