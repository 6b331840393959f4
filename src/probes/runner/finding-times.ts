import { bySeries } from '../../model/alert.ts';
import { type Result, type SeriesState, seriesKey } from '../../model/result.ts';

/**
 * Gives each series the times at which it took its status and stopped being `ok`, in its state and in the result's
 * findings. A cortex needs them for a problem that began while it was out of reach. Returns the new states.
 */
export function stampFindings(result: Result, before: readonly SeriesState[], after: SeriesState[]): SeriesState[] {
  if (after.length === 0) return after;
  const known = bySeries(before);
  const states = after.map((state): SeriesState => {
    const earlier = known.get(seriesKey(state));
    const since = (earlier?.status === state.status ? earlier.since : undefined) ?? result.time;
    // Under `for: N of M`, a series has a state for as long as any of its latest runs was bad.
    const bad = state.pending?.filter((status) => status !== 'ok').length;
    const isFirstBad = bad === 1 && state.pending?.at(-1) !== 'ok';
    const startsAnew = state.status === 'ok' && (isFirstBad || earlier?.status !== 'ok');
    return { ...state, since, started: (startsAnew ? undefined : earlier?.started) ?? result.time };
  });
  const stamped = bySeries(states);
  // Each time is left out where it equals the one that it defaults to.
  if (result.findings !== undefined) {
    result.findings = result.findings.map(({ since: _since, started: _started, ...finding }) => {
      const { since, started } = stamped.get(seriesKey(finding)) ?? {};
      return { ...finding, ...(since !== result.time && { since }), ...(started !== since && { started }) };
    });
  }
  return states;
}
