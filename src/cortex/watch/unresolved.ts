// A problem that an assessment no longer finds is resolved, unless what the assessment saw cannot show that.
import { SECOND } from '../../base/text/quantity.ts';
import { type Result, seriesKey, setsStatus, severity } from '../../model/result.ts';
import { type FleetHost, isWatched } from '../fleet.ts';
import type { Symptom } from './assess.ts';
import { isShared } from './shared-identity.ts';

/** If a second agent has the same credential, it opens a session again within this time of losing one. */
const TAKEOVER_MS = 8 * SECOND;
/** The findings that an agent of version 0.1 leaves in a result that it cuts, without counting the others. */
const FINDINGS_OF_OLD_AGENTS = 100;
/** Cut results may each name other series. Past this many open problems, a host gets no new ones from them. */
const MAX_PROBLEMS = 20_000;

/** `since` is on the cortex's clock. After a restart of the cortex it has no `result`. */
type KnownProblem = Symptom & { since: number };

/** Adds to `found` the problems of `before` that have not been seen to end. `skewMs` is how far the reporter's clock is ahead. */
export function withUnresolved(
  host: FleetHost,
  found: Symptom[],
  before: ReadonlyMap<string, KnownProblem>,
  now: number,
  skewMs: number,
): Symptom[] {
  if (before.size === 0 || !isWatched(host)) return found;
  const isInDoubt = mayBeAnotherAgent(host, now);
  const tests = new Map<string, (problem: Symptom) => boolean>();
  const isUnseen = (problem: KnownProblem): boolean => {
    const { probe = '', kind } = problem;
    if (kind === 'silent' || (problem.probe !== undefined && !host.probes.has(probe) && !isInDoubt)) return false;
    if (isInDoubt) return true;
    if (kind !== 'finding' && kind !== 'failure') return false;
    const result = host.probes.get(probe)?.current;
    const test = tests.get(probe) ?? leftOutOf(result);
    tests.set(probe, test);
    return test(problem) || showsNoRecovery(result, problem) || isFromBefore(result, problem, now, skewMs);
  };
  const symptoms = new Map(found.map((symptom) => [symptom.key, symptom]));
  for (const [key, problem] of before) {
    const latest = symptoms.get(key);
    const isKept = latest ? isInDoubt && severity(latest.status) < severity(problem.status) : isUnseen(problem);
    if (isKept) symptoms.set(key, { ...problem, message: problem.message || `was ${problem.status} when last seen` });
  }
  const all = [...symptoms.values()];
  return all.length > MAX_PROBLEMS && all.length > found.length ? all.filter(({ key }) => before.has(key)) : all;
}

/** Whether the host's results may come from a copy of it, whose health says nothing of the original's. */
function mayBeAnotherAgent({ sessions }: FleetHost, now: number): boolean {
  return isShared(sessions, now) || Math.abs(now - (sessions?.takenOverAt ?? -Infinity)) < TAKEOVER_MS;
}

/**
 * An agent carries a series' status through a run that fails or is skipped, or that `for:` holds back. It cannot once it has
 * lost that status, as by a restart on a full disk, and the series is then missing from the findings though still bad.
 */
function showsNoRecovery(result: Result | undefined, problem: Symptom): boolean {
  if (result !== undefined && (result.outcome === 'failure' || !setsStatus(result))) return true;
  return problem.kind === 'finding' && severity(result?.observed ?? 'ok') >= severity(problem.status);
}

/** An agent that has lost its latest results, as on a full disk or in a power cut, gives an older one as its current. */
function isFromBefore(result: Result | undefined, problem: KnownProblem, now: number, skewMs: number): boolean {
  const seenAt = problem.result ? Date.parse(problem.result.time) : problem.since + skewMs;
  // If that time is still ahead for the host, its clock was set back, and an earlier date does not mean an earlier run.
  return result !== undefined && Date.parse(result.time) < seenAt && seenAt <= now + skewMs;
}

/** Tells whether a problem may be missing from the result only because the result was cut. */
function leftOutOf(result: Result | undefined): (problem: Symptom) => boolean {
  if (result === undefined || result.omitted_findings !== undefined) return () => true;
  if (!result.truncated) return () => false;
  const { samples, moved_samples: moved, findings = [] } = result;
  if (samples === undefined && moved === undefined) return () => findings.length === FINDINGS_OF_OLD_AGENTS;
  const measured = new Set([...(samples ?? []), ...(moved ?? [])].map(seriesKey));
  return (problem) => problem.name !== undefined && !measured.has(seriesKey(problem));
}
