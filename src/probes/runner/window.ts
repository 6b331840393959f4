import { type Finding, type SeriesState, STATUSES, severity } from '../../model/result.ts';

/**
 * Applies `for: N of M` to one series. It takes the worst status that N of the last M runs reached. It gets better once
 * fewer than N reached its status, and N were better. `pending` holds those runs, unless they all agree with it.
 * A series that is `ok` throughout has no state.
 */
export function advanceInWindow(state: SeriesState, seen: Finding, needed: number, window: number): SeriesState[] {
  const { name, labels, pending: known = [] } = state;
  const filled = Array.from({ length: window }, () => state.status);
  const recent = [...filled, ...known, seen.status].slice(-window);
  const reached = (rank: number): number => recent.filter((status) => severity(status) >= rank).length;
  const supported = STATUSES.findLast((status) => reached(severity(status)) >= needed) ?? 'ok';
  const proven = STATUSES.find((status) => window - reached(severity(status) + 1) >= needed) ?? state.status;
  const better = Math.min(severity(state.status), Math.max(severity(supported), severity(proven)));
  const status = severity(supported) > severity(state.status) ? supported : (STATUSES[better] ?? state.status);
  const message = seen.status === 'ok' ? state.message : seen.message;
  if (recent.some((other) => other !== status)) return [{ name, labels, status, message, pending: recent }];
  return status === 'ok' ? [] : [{ name, labels, status, message }];
}
