import type { Timing } from '../model/config.ts';
import type { History } from '../model/schedule/due.ts';
import {
  needsSuccesses,
  type PeriodLog,
  startLog,
  withLastSuccess,
  withoutExpired,
  withSchedule,
} from '../model/schedule/periods.ts';
import { defineState, type StateOf, type StateStore } from './state.ts';
import type { StoreReader } from './store.ts';

/** Keyed by `host/probe`, on an agent and on a cortex. */
export const periodLogs: StateOf<PeriodLog> = defineState('periods/');

/**
 * A probe's log, brought up to `now` with `timing` in force. A store from before periods were recorded has none, so
 * its log is started from its results. Undefined for a probe that has never had periods.
 */
export function currentPeriodLog(
  store: StoreReader,
  { host, probe, timing }: { host: string; probe: string; timing: Timing },
  history: History,
  now: number,
): PeriodLog | undefined {
  const stored = periodLogs(store.state).get(`${host}/${probe}`);
  const inForce = needsSuccesses(timing) ? timing : undefined;
  if (stored !== undefined) return withSchedule(withLastSuccess(stored, history.lastSuccess), inForce, history, now);
  // Results from before the agent had the probe were imported.
  return inForce && startLog(inForce, history, store.results(host, probe, { since: history.firstSeen ?? now }), now);
}

export function dropExpiredPeriods(state: StateStore, cutoff: number): void {
  const logs = periodLogs(state);
  for (const [key, log] of logs.list()) {
    const kept = withoutExpired(log, cutoff);
    if (kept.periods.length < log.periods.length) logs.set(key, kept);
  }
}
