import type { SeriesState } from '../../model/result.ts';
import { type Finding, type Sample, type Series, type Status, seriesKey, severity } from '../../model/result.ts';

export interface StatusChange extends Finding {
  previous: Status;
}

export interface Debounced {
  states: SeriesState[];
  changes: StatusChange[];
}

/** Moves each series' status on by one run. A status changes once `runs` runs in a row agree on the direction. */
export function debounce(
  before: readonly SeriesState[],
  seen: readonly Finding[],
  samples: readonly Sample[],
  runs: number,
): Debounced {
  const debounced: Debounced = { states: [], changes: [] };
  if (before.length === 0 && seen.length === 0) return debounced;

  const known = new Map(before.map((entry) => [seriesKey(entry), entry]));
  const found = new Map<string, Finding>();
  for (const finding of seen) {
    const key = seriesKey(finding);
    if (severity(finding.status) > severity(found.get(key)?.status ?? 'ok')) found.set(key, finding);
  }
  for (const [key, finding] of found) {
    advance(known.get(key) ?? { ...finding, status: 'ok' }, finding, runs, debounced);
    known.delete(key);
  }

  const names = new Set([...known.values()].map(({ name }) => name));
  const measured = new Map(samples.filter(({ name }) => names.has(name)).map((sample) => [seriesKey(sample), sample]));
  const blind = [...found.values()].filter(({ name }) => name === undefined);
  for (const [key, entry] of known) {
    // A failed run or a hung mount says nothing of the series behind it, and must not pass for their recovery.
    if (!measured.has(key) && blind.some((finding) => covers(finding, entry))) debounced.states.push(entry);
    else advance(entry, { ...entry, status: 'ok', message: '' }, runs, debounced);
  }
  return debounced;
}

function covers({ labels = {} }: Series, series: Series): boolean {
  return Object.entries(labels).every(([name, value]) => series.labels?.[name] === value);
}

function advance(entry: SeriesState, seen: Finding, runs: number, { states, changes }: Debounced): void {
  const { name, labels } = entry;
  let { status } = entry;
  let pending = trailing([...(entry.pending ?? []), seen.status], status).slice(-runs);
  const message = seen.status === 'ok' ? entry.message : seen.message;
  if (pending.length === runs) {
    // Between `warn` and `crit` by turns, a series has been at least `warn` throughout.
    const distance = (other: Status): number => Math.abs(severity(other) - severity(entry.status));
    status = pending.reduce((nearest, other) => (distance(other) < distance(nearest) ? other : nearest));
    pending = trailing(pending, status);
    changes.push({ name, labels, status, previous: entry.status, message });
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
