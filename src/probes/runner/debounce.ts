import { alertChanges, bySeries, type Changed } from '../../model/alert.ts';
import type { SeriesState } from '../../model/result.ts';
import { type Finding, type Sample, type Series, type Status, seriesKey, severity } from '../../model/result.ts';

export type StatusChange = Changed<Finding>;

export interface Debounced {
  states: SeriesState[];
  changes: StatusChange[];
}

/** Applies `for:` to one run: a series' status changes once `runs` runs in a row are all worse, or all better. */
export function debounce(
  before: readonly SeriesState[],
  seen: readonly Finding[],
  samples: readonly Sample[],
  runs: number,
): Debounced {
  const states: SeriesState[] = [];
  if (before.length === 0 && seen.length === 0) return { states, changes: [] };

  const known = new Map(before.map((state) => [seriesKey(state), state]));
  const found = new Map<string, Finding>();
  for (const finding of seen) {
    const key = seriesKey(finding);
    if (severity(finding.status) > severity(found.get(key)?.status ?? 'ok')) found.set(key, finding);
  }
  for (const [key, finding] of found) {
    advance(known.get(key) ?? { ...finding, status: 'ok' }, finding, runs, states);
    known.delete(key);
  }

  const names = new Set([...known.values()].map(({ name }) => name));
  const measured = new Map(samples.filter(({ name }) => names.has(name)).map((sample) => [seriesKey(sample), sample]));
  const unmeasured = [...found.values()].filter(({ name }) => name === undefined);
  for (const [key, state] of known) {
    // A failed run or a hung mount did not measure these series, so it must not count as their recovery.
    if (!measured.has(key) && unmeasured.some((finding) => covers(finding, state))) states.push(state);
    else advance(state, { ...state, status: 'ok', message: '' }, runs, states);
  }
  return { states, changes: alertChanges(alertsIn(before), alertsIn(states)) };
}

function alertsIn(states: readonly SeriesState[]): Map<string, Finding> {
  return bySeries(states.filter(({ status }) => status !== 'ok').map(({ pending: _, ...finding }) => finding));
}

function covers({ labels = {} }: Series, series: Series): boolean {
  return Object.entries(labels).every(([name, value]) => series.labels?.[name] === value);
}

function advance(state: SeriesState, seen: Finding, runs: number, states: SeriesState[]): void {
  const { name, labels } = state;
  let { status } = state;
  let pending = trailing([...(state.pending ?? []), seen.status], status).slice(-runs);
  const message = seen.status === 'ok' ? state.message : seen.message;
  if (pending.length === runs) {
    // A series that alternates between `warn` and `crit` has been at least `warn` throughout.
    const distance = (other: Status): number => Math.abs(severity(other) - severity(state.status));
    status = pending.reduce((nearest, other) => (distance(other) < distance(nearest) ? other : nearest));
    pending = trailing(pending, status);
  }
  if (pending.length > 0) states.push({ name, labels, status, message, pending });
  else if (status !== 'ok') states.push({ name, labels, status, message });
}

/** The latest statuses that all lie on one side of `current`. */
function trailing(statuses: Status[], current: Status): Status[] {
  const side = (status: Status): number => Math.sign(severity(status) - severity(current));
  const direction = side(statuses.at(-1) ?? current);
  return direction === 0 ? [] : statuses.slice(statuses.findLastIndex((status) => side(status) !== direction) + 1);
}
