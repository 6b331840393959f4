import { isoTime } from '../../base/text/iso-time.ts';
import { alertChanges, bySeries } from '../../model/alert.ts';
import type { Attempt, Reading } from '../../model/attempt.ts';
import type { SeriesState } from '../../model/result.ts';
import { type Finding, type Outcome, type Result, type Status, seriesKey, severity } from '../../model/result.ts';
import { type Debounced, debounce, type StatusChange } from './debounce.ts';
import { findGaps, type Gaps } from './gaps.ts';
import { undoneStatus, withOwnStatus } from './job-states.ts';
import type { Run, RunStart } from './runner.ts';
import { summarise } from './summary.ts';
import { applyThresholds } from './thresholds.ts';

const FINDINGS_IN_MESSAGE = 5;
const OUTCOMES: Record<Attempt['kind'], Outcome> = {
  read: 'success',
  down: 'success',
  skipped: 'skipped',
  failed: 'failure',
};

export interface BuiltResult extends Debounced {
  result: Result;
}

/**
 * Turns a run into its result. `before` has the state of its series, and is undefined if no run has finished yet.
 * `runs` is the probe's `for:`.
 */
export function buildResult(run: Run, before: readonly SeriesState[] | undefined, runs: number): BuiltResult {
  const { last } = run;
  if (run.interrupted || last.kind === 'skipped') {
    const isSkipped = !run.interrupted && last.kind === 'skipped';
    const message = isSkipped ? last.reason : (run.interruption ?? 'stopped before it had finished');
    const undone = undoneStatus(run);
    const states = undone ? withOwnStatus(before ?? [], undone, message) : [...(before ?? [])];
    const known = isSkipped || undone ? states : before;
    const result = unmeasuredResult(run, isSkipped ? 'skipped' : 'interrupted', known, message);
    if (undone) result.job = true;
    Object.assign(result, { attempts: run.count, duration_ms: run.durationMs });
    if (run.earlier.length > 0) result.earlier_attempts = run.earlier;
    return { result, states, changes: alertChanges(bySeries(notOk(before ?? [])), bySeries(notOk(states))) };
  }

  const reading: Reading = last.reading ?? {};
  const samples = reading.samples ?? [];
  const gaps: Gaps = last.kind === 'read' ? findGaps(run.probe, reading) : { isComplete: false };
  const met = applyThresholds(run.probe, reading.repeated ? [...samples, ...reading.repeated] : samples);
  const own = findingsOf(last, reading, run.probe.onFailure);
  // The usual run: nothing is wrong, and nothing was.
  if (met.length + own.length === 0 && gaps.finding === undefined && !before?.length) {
    const result = newResult(run, 'success', [], reading.message || plainMessage(reading, run.probe));
    return { result: withDetails(result, run, reading, []), states: [], changes: [] };
  }

  const stated = [...own, ...(gaps.finding ? [gaps.finding] : []), ...met];
  const debounced = debounce(before ?? [], stated, samples, runs, gaps.isComplete, run.probe.forWindow);
  const findings = notOk(debounced.states);
  const seen = stated.filter(({ status }) => status !== 'ok');

  const result = newResult(
    run,
    OUTCOMES[last.kind],
    findings,
    describe(reading, seen, debounced.states, runs, run.probe),
  );
  if (last.kind === 'read') result.message += unmeasuredNote(debounced.states, seen);
  const observed = statusOf(result.outcome, seen.toSorted(worstFirst));
  // Also when another series gives the result that status: a cortex must not take the held one for healthy.
  const isHeld = ({ pending, status }: SeriesState): boolean =>
    pending !== undefined && (observed !== result.status || (status === 'ok' && observed !== 'ok'));
  if (debounced.states.some(isHeld)) result.observed = observed;
  withDetails(result, run, reading, findings);
  return { result, states: debounced.states, changes: debounced.changes.flatMap((each) => inContext(each, result)) };
}

/** Adds what the run measured, and how it went. */
function withDetails(result: Result, run: Run, reading: Reading, findings: Finding[]): Result {
  const { last } = run;
  result.attempts = run.count;
  result.duration_ms = run.durationMs;
  if (reading.samples?.length) result.samples = reading.samples;
  if (findings.length > 0) result.findings = findings;
  if (reading.report) result.report = reading.report;
  if (reading.prometheus) result.prometheus = reading.prometheus;
  if (reading.steps?.length) result.steps = reading.steps;
  if (reading.warnings?.length) result.warnings = reading.warnings;
  if (last.kind === 'failed') result.error = last.error;
  if (run.earlier.length > 0) result.earlier_attempts = run.earlier;
  if (run.lastMs !== undefined) result.last_attempt_ms = run.lastMs;
  if (reading.truncated) result.truncated = true;
  return result;
}

/** When the probe's own problem ends while one of its series is still bad, the probe has not recovered. */
function inContext(change: StatusChange, { status, findings = [] }: Result): StatusChange[] {
  const [worst] = findings;
  if (change.status !== 'ok' || seriesKey(change) !== '' || worst === undefined) return [change];
  return status === change.previous ? [] : [{ ...change, status, message: worst.message }];
}

/** The result of a run that was not made, because the one before it is still going. */
export function overlapResult(start: RunStart, states: readonly SeriesState[] | undefined): Result {
  const message = `the previous run is still ${start.isBehindQueued ? 'queued' : 'going'}`;
  return unmeasuredResult(start, 'skipped', states, message);
}

/** A run that measured nothing repeats what the last one found. If there was none, the status is not known. */
function unmeasuredResult(
  start: RunStart,
  outcome: Outcome,
  states: readonly SeriesState[] | undefined,
  message: string,
): Result {
  const findings = notOk(states ?? []);
  const result = newResult(start, outcome, findings, message);
  if (states === undefined) result.status = 'unknown';
  if (findings.length > 0) result.findings = findings;
  return result;
}

function newResult(start: RunStart, outcome: Outcome, findings: Finding[], message: string): Result {
  const result: Result = {
    time: isoTime(start.time),
    host: start.host,
    probe: start.probe.name,
    run_id: start.id,
    outcome,
    status: statusOf(outcome, findings),
    message,
    attempts: 0,
    duration_ms: 0,
  };
  if (start.probe.timing.job) result.job = true;
  return result;
}

function statusOf(outcome: Outcome, findings: Finding[]): Status {
  // A failure has the status of `on_failure`, whatever the series that it could not measure were before.
  const own = outcome === 'failure' ? findings.find((finding) => seriesKey(finding) === '') : undefined;
  return (own ?? findings[0])?.status ?? 'ok';
}

function findingsOf(attempt: Attempt, reading: Reading, onFailure: Status = 'unknown'): Finding[] {
  if (attempt.kind === 'failed') return [{ status: onFailure, message: attempt.error.message }];
  const own = reading.findings ?? [];
  return attempt.kind === 'down' ? [{ status: 'crit', message: attempt.message }, ...own] : own;
}

function notOk(states: readonly SeriesState[]): Finding[] {
  return states
    .filter(({ status }) => status !== 'ok')
    .map(({ pending: _, ...finding }) => finding)
    .sort(worstFirst);
}

function worstFirst(a: Finding, b: Finding): number {
  return severity(b.status) - severity(a.status);
}

/** Names the series that gives the result its status, if this run did not measure it. */
function unmeasuredNote(states: SeriesState[], seen: Finding[]): string {
  const found = seen.reduce((most, { status }) => Math.max(most, severity(status)), 0);
  const [kept] = states.filter(({ status, pending }) => !pending && severity(status) > found).sort(worstFirst);
  return kept === undefined ? '' : `; not measured, and still ${kept.status}: ${kept.message}`;
}

/** For a run with no message and no finding of its own. */
function plainMessage({ samples = [] }: Reading, probe: Run['probe']): string {
  return summarise(samples) || (probe.timing.job ? 'finished' : 'nothing to report');
}

function describe(reading: Reading, seen: Finding[], states: SeriesState[], runs: number, probe: Run['probe']): string {
  const window = probe.forWindow;
  const own = reading.message ?? '';
  const unmentioned = seen.toSorted(worstFirst).filter(({ message }) => !own.includes(message));
  const parts = unmentioned.slice(0, FINDINGS_IN_MESSAGE).map(({ message }) => message);
  if (unmentioned.length > FINDINGS_IN_MESSAGE) parts.push(`and ${unmentioned.length - FINDINGS_IN_MESSAGE} more`);
  if (own !== '') parts.push(own);
  const text = parts.length > 0 ? parts.join('; ') : plainMessage(reading, probe);

  const pending = states.find((entry) => entry.pending !== undefined)?.pending;
  if (pending !== undefined && window !== undefined) {
    const bad = pending.filter((status) => status !== 'ok').length;
    return `${text} (${bad} of the last ${window} runs ${bad === 1 ? 'was' : 'were'} not ok)`;
  }
  return pending === undefined ? text : `${text} (${pending.at(-1)} for ${pending.length} of ${runs} runs)`;
}
