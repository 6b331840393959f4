import { probeOf } from '../../model/api/host-alerts.ts';
import type { Problem, SilenceScope } from '../../model/api/types.ts';
import { severity } from '../../model/result.ts';
import type { FleetHost } from '../fleet.ts';
import { iso } from '../iso-time.ts';
import { matcherOf } from '../watch/scope.ts';
import { byText, type ViewContext } from './context.ts';

/** Sorted: those that are neither acknowledged nor silenced first, then the worst, then the newest. */
export function problemsOf({ watcher, mutes }: ViewContext, hosts: FleetHost[], now: number): Problem[] {
  const problems: Problem[] = [];
  for (const { name: host } of hosts) {
    for (const problem of watcher.condition(host).problems.values()) {
      const { id, kind, status, probe, name, labels, message, since, result } = problem;
      const run = result && { run_id: result.run_id, time: result.time };
      problems.push({
        id,
        kind,
        status,
        host,
        probe,
        name,
        labels,
        message,
        since: iso(since),
        run,
        ...mutes?.of(problem, now),
      });
    }
  }
  return problems.sort(
    (a, b) =>
      Number(isHandled(a)) - Number(isHandled(b)) ||
      severity(b.status) - severity(a.status) ||
      byText(b.since, a.since),
  );
}

export function isHandled({ acknowledged, silenced }: Pick<Problem, 'acknowledged' | 'silenced'>): boolean {
  return acknowledged !== undefined || silenced !== undefined;
}

/** Tests whether a problem is within a silence's scope, whatever other silences cover it too. */
export function coveredBy(
  { fleet }: ViewContext,
  scope: SilenceScope,
): (problem: Pick<Problem, 'host' | 'probe' | 'kind'>) => boolean {
  const matches = matcherOf(scope);
  return (problem) => {
    const host = fleet.host(problem.host);
    return host !== undefined && matches.host(host) && matches.probe(probeOf(problem));
  };
}
