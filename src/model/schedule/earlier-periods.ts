// Before a cortex started a probe's log, only the results tell of its periods. One without a result stays unknown.
import { DAY } from '../../base/text/quantity.ts';
import { periodAt } from './due.ts';
import { advance, byDue, type Period, type PeriodLog, type RunFacts, withRuns } from './periods.ts';

/** The times of the results that `withEarlierPeriods` needs for the days from `firstDay` on, if it needs any. */
export function earlierSpan(
  { earlierTiming, created }: PeriodLog,
  firstDay: string,
): { since: number; until: number } | undefined {
  // A day earlier, so that the day has not begun in any zone.
  const from = Date.parse(firstDay) - DAY;
  if (earlierTiming === undefined || created < from) return undefined;
  return { since: periodAt(earlierTiming, from)?.[0] ?? from, until: created };
}

/** A log's periods, with those that its earlier runs show. `runs` are the oldest first. */
export function withEarlierPeriods(
  log: PeriodLog,
  runs: RunFacts[],
  firstSeen: number | undefined,
  now: number,
): Period[] {
  const [first] = runs;
  if (first === undefined) return log.periods;
  // A host that was rebuilt has results from before it first saw the probe.
  const firstDue = Math.min(firstSeen ?? log.created, Date.parse(first.time));
  const ran = withRuns({ ...log, timing: log.earlierTiming, periods: [] }, runs, firstDue);
  const earlier = advance({ ...ran, timing: undefined }, now).periods;
  const recorded = log.periods.map((period) => {
    const same = earlier.find(({ due, state }) => due === period.due && state === period.state);
    return period.assumed && period.status === undefined ? { ...period, status: same?.status } : period;
  });
  const isRecorded = (period: Period): boolean => recorded.some(({ due, end }) => period.due < end && due < period.end);
  return [...earlier.filter((period) => !isRecorded(period)), ...recorded].sort(byDue);
}
