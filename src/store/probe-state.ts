import type { Report, Result, SeriesState } from '../model/result.ts';
import type { History } from '../model/schedule/due.ts';
import { type Period, periodOf } from '../model/schedule/periods.ts';
import { jobHistory } from './job-state.ts';
import { periodLogs } from './periods.ts';
import { defineState, type StateOf } from './state.ts';
import type { StoreReader } from './store.ts';

/** What the agent remembers of a probe between runs and restarts, apart from its results and checkpoints. */
export interface ProbeState extends Omit<History, 'lastSuccess' | 'period'> {
  held: SeriesState[];
}

export interface ReportedState {
  /** It leaves out a last success that is the current result, so that a healthy probe's state never changes. */
  history: History;
  /** A current result that is not stored yet, because it arrived ahead of the agent's backlog. */
  ahead?: Result;
}

/** Keyed by `host/probe`, as are the next two. */
export const probeStates: StateOf<ProbeState> = defineState('standing/');
/** Each probe's last good report. */
export const lastReports: StateOf<Report> = defineState('report/');
/** On a cortex: what each agent has reported of its probes. */
export const reportedStates: StateOf<ReportedState> = defineState('fleet/standing/');

/** What the scheduler needs to know of a probe's past. */
export function readHistory(store: StoreReader, host: string, probe: string, now: number = Date.now()): History {
  const log = periodLogs(store.state).get(`${host}/${probe}`);
  return withPeriod(readStoredHistory(store, host, probe), log && periodOf(log, now));
}

/** A later run under a wrong clock may have replaced the last success, so the current period's comes first. */
export function withPeriod(history: History, period: Period | undefined): History {
  if (period === undefined) return history;
  const { start, end, state, success } = period;
  const { lastSuccess = -Infinity } = history;
  const isInPeriod = lastSuccess >= start && lastSuccess < end;
  return {
    ...history,
    ...(success !== undefined && !isInPeriod && { lastSuccess: success }),
    period: { start, end, state },
  };
}

function readStoredHistory(store: StoreReader, host: string, probe: string): History {
  const state = probeStates(store.state).get(`${host}/${probe}`);
  const { held: _, ...past } = state ?? { failures: 0 };
  const history = {
    ...past,
    ...jobHistory(store.state, host, probe),
    lastSuccess: store.lastSuccess(host, probe)?.time,
  };
  return state === undefined ? (reportedHistory(store, host, probe) ?? history) : history;
}

function reportedHistory(store: StoreReader, host: string, probe: string): History | undefined {
  const reported = reportedStates(store.state).get(`${host}/${probe}`);
  if (reported === undefined || reported.history.lastSuccess !== undefined) return reported?.history;
  const current = reported.ahead ?? store.latest(host).find((result) => result.probe === probe);
  return { ...reported.history, lastSuccess: current?.outcome === 'success' ? Date.parse(current.time) : undefined };
}
