import { alertChanges, bySeries, type Changed } from '../../model/alert.ts';
import type { SeriesState } from '../../model/result.ts';
import { type Finding, type Sample, type Series, type Status, seriesKey, severity } from '../../model/result.ts';
import { advanceInWindow } from './window.ts';

export type StatusChange = Changed<Finding>;

export interface Debounced {
  states: SeriesState[];
  changes: StatusChange[];
}

/** While runs are incomplete no series can end, so past this many a new one is tracked only if it is the worst. */
const MAX_UNMEASURED = 10_000;

/**
 * Applies `for:` to one run: a series' status changes once `runs` runs in a row are all worse, or all better, or
 * with a `window`, once that many of its runs are.
 * A series recovers only if it is in `seen` or `samples`, or is gone from a run that `isComplete`.
 */
export function debounce(
  before: readonly SeriesState[],
  seen: readonly Finding[],
  samples: readonly Sample[],
  runs: number,
  isComplete: boolean | ((series: Series) => boolean) = true,
  window?: number,
): Debounced {
  const states: SeriesState[] = [];
  if (before.length === 0 && seen.length === 0) return { states, changes: [] };

  const found = new Map<string, Finding>();
  for (const finding of seen) {
    const key = seriesKey(finding);
    const other = found.get(key);
    if (other === undefined || severity(finding.status) > severity(other.status)) found.set(key, finding);
  }
  const known = bySeries(before);
  const missing = [...known].filter(([key]) => !found.has(key));
  const names = new Set(missing.map(([, { name }]) => name));
  const measured = bySeries(samples.filter(({ name }) => names.has(name)));
  const isHidden = hiddenBy([...found.values()], samples);
  const isCompleteFor = typeof isComplete === 'function' ? isComplete : () => isComplete;
  const unmeasured: SeriesState[] = [];
  const recovering: SeriesState[] = [];
  for (const [key, state] of missing) {
    // The probe's own status is about the run, so each run decides it anew.
    const isKept = key !== '' && !measured.has(key) && (!isCompleteFor(state) || isHidden(state));
    (isKept ? unmeasured : recovering).push(state);
  }

  const step = (state: SeriesState, seen: Finding): void => {
    if (window === undefined) advance(state, seen, runs, states);
    else states.push(...advanceInWindow(state, seen, runs, window));
  };
  const isFull = unmeasured.length >= MAX_UNMEASURED;
  const floor = isFull ? unmeasured.reduce((most, { status }) => Math.max(most, severity(status)), 0) : 0;
  for (const [key, finding] of found) {
    const state = known.get(key);
    if (state === undefined && severity(finding.status) <= (key === '' ? 0 : floor)) continue;
    step(state ?? { ...finding, status: 'ok' }, finding);
  }
  for (const state of recovering) step(state, { ...state, status: 'ok', message: '' });
  const after = states.concat(unmeasured);
  return { states: after, changes: alertChanges(alertsIn(before), alertsIn(after)) };
}

/**
 * Whether a problem of the whole probe, or of a mount or a service, kept a series from being measured. It did not if
 * the run has other series of that name there: then this one has gone.
 */
function hiddenBy(findings: Finding[], samples: readonly Sample[]): (series: Series) => boolean {
  const problems = findings.filter(({ name, status }) => name === undefined && status !== 'ok');
  const reported: Series[] = [...samples, ...findings.filter(({ labels }) => labels !== undefined)];
  const namesUnder = new Map<Finding, Set<string | undefined>>();
  const hides = (problem: Finding, series: Series): boolean => {
    if (!covers(problem, series)) return false;
    const names =
      namesUnder.get(problem) ?? new Set(reported.filter((each) => covers(problem, each)).map(({ name }) => name));
    namesUnder.set(problem, names);
    return !names.has(series.name);
  };
  return (series) => problems.some((problem) => hides(problem, series));
}

function alertsIn(states: readonly SeriesState[]): Map<string, Finding> {
  return bySeries(states.filter(({ status }) => status !== 'ok').map(({ pending: _, ...finding }) => finding));
}

/** Whether the series has all of these labels. */
export function covers({ labels = {} }: Series, series: Series): boolean {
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
