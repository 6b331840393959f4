// A cortex's copy of each probe's periods. It keeps what agents report, and records the rest itself: the periods of an
// agent that reports none, and those that pass while a host is silent.
import { DAY } from '../../base/text/quantity.ts';
import { LIMITS, type PeriodReport } from '../../model/agent-protocol.ts';
import type { Timing } from '../../model/config.ts';
import type { History } from '../../model/schedule/due.ts';
import {
  advance,
  byDue,
  closed,
  needsSuccesses,
  type Period,
  type PeriodLog,
  periodOf,
  startLog,
  withLastSuccess,
  withoutExpired,
  withRuns,
  withSchedule,
} from '../../model/schedule/periods.ts';
import { periodLogs } from '../../store/periods.ts';
import type { StateStore } from '../../store/state.ts';
import type { CheckedBatch } from './batch.ts';

export interface PeriodContext {
  state: StateStore;
  /** On the sender's clock. */
  now: number;
  retentionMs: number;
}

/** To be called while the commit that stores the batch is built. Repeating a batch changes nothing. */
export function savePeriods(batch: CheckedBatch, { state, now, retentionMs }: PeriodContext): void {
  const logs = periodLogs(state);
  for (const { record, probe, history, periods: report } of batch.probeStates) {
    const key = `${record.name}/${probe.config.name}`;
    const timing = needsSuccesses(probe.config.timing) ? probe.config.timing : undefined;
    const stored = logs.get(key);
    const log = report ? withReport(stored, report, timing, now) : withHistory(stored, history, timing, now);
    if (log !== undefined) logs.set(key, withinLimits(log, retentionMs, now));
  }
  for (const { host, probe, ...run } of batch.periodRuns) {
    const log = logs.get(`${host}/${probe}`);
    if (log === undefined || log.isReported) continue;
    const time = Date.parse(run.time);
    // The calendar reads earlier runs from the results.
    if (time < log.created && periodOf(log, time) === undefined) continue;
    logs.set(`${host}/${probe}`, asAssumed(log, withRuns(advance(log, now), [run])));
  }
}

/** For a probe that has left its host's kit, so that no later day counts as missed. */
export function closePeriods(state: StateStore, key: string, now: number): void {
  const log = periodLogs(state).get(key);
  if (log?.timing) periodLogs(state).set(key, asAssumed(log, withSchedule(log, undefined, { failures: 0 }, now)));
}

/** The agent's records replace the cortex's own for all the time that the agent has kept any. Older ones stay. */
function withReport(
  stored: PeriodLog | undefined,
  report: PeriodReport,
  timing: Timing | undefined,
  now: number,
): PeriodLog {
  const before = stored === undefined ? [] : asAssumed(stored, advance(stored, now)).periods;
  const reported = new Set(report.periods.map(({ due }) => due));
  const oldest = report.periods[0]?.due ?? Infinity;
  // A change of schedule makes the agent drop a period that it has not tried yet, which may be its oldest.
  const wasUntried = ({ due, state, status }: Period): boolean =>
    state === 'open' && status === undefined && due <= report.since;
  const dropped = new Set(stored?.periods.filter(wasUntried).map(({ due }) => due));
  const isReplaced = ({ due, assumed }: Period): boolean =>
    reported.has(due) || (due >= report.created && (assumed === true || due >= oldest || dropped.has(due)));
  const kept = before.filter((period) => !isReplaced(period)).map(closed);
  return {
    timing,
    since: report.since,
    created: stored?.created ?? now,
    earlierTiming: stored ? stored.earlierTiming : timing,
    isReported: true,
    periods: [...kept, ...report.periods].sort(byDue),
  };
}

function withHistory(
  stored: PeriodLog | undefined,
  history: History,
  timing: Timing | undefined,
  now: number,
): PeriodLog | undefined {
  if (stored === undefined) {
    return timing && asAssumed(undefined, { ...startLog(timing, history, [], now), earlierTiming: timing });
  }
  // A record from the future was made while one of the clocks was wrong.
  const past = { ...stored, periods: stored.periods.filter(({ due }) => due <= now), isReported: undefined };
  return asAssumed(
    stored,
    withSchedule(withLastSuccess(advance(past, now), history.lastSuccess), timing, history, now),
  );
}

/** Marks the records that `after` has added. */
function asAssumed(before: PeriodLog | undefined, after: PeriodLog): PeriodLog {
  const known = new Set(before?.periods.map(({ due }) => due));
  return { ...after, periods: after.periods.map((each) => (known.has(each.due) ? each : { ...each, assumed: true })) };
}

/** Ages count from the last period that the host has told of, so a wrong clock here expires nothing. */
function withinLimits(log: PeriodLog, retentionMs: number, now: number): PeriodLog {
  const latest = log.periods.findLast(({ assumed, status }) => !assumed || status !== undefined)?.due ?? 0;
  const { periods } = withoutExpired(log, Math.min(now, latest) - retentionMs - DAY);
  return { ...log, periods: periods.slice(-LIMITS.periods) };
}
