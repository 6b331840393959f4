import type { Attempt, Reading } from '../../model/attempt.ts';
import type { SeriesState } from '../../model/result.ts';
import { type Finding, type Outcome, type Result, type Status, seriesKey, severity } from '../../model/result.ts';
import { type Debounced, debounce } from './debounce.ts';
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

/** Turns a run into its result. `before` has the state of its series, and `runs` is the probe's `for:`. */
export function buildResult(run: Run, before: readonly SeriesState[], runs: number): BuiltResult {
  const { last } = run;
  if (run.interrupted) {
    const result = newResult(run, 'interrupted', notOk(before), 'stopped before it had finished');
    Object.assign(result, { attempts: run.count, duration_ms: run.durationMs });
    return { result, states: [...before], changes: [] };
  }

  const reading: Reading = last.kind === 'skipped' ? {} : (last.reading ?? {});
  const samples = reading.samples ?? [];
  const seen = findingsOf(last, reading);
  seen.push(...applyThresholds(run.probe, samples));
  const debounced = debounce(before, seen, samples, runs);
  const findings = notOk(debounced.states);

  const result = newResult(run, OUTCOMES[last.kind], findings, describe(last, reading, seen, debounced.states, runs));
  result.attempts = run.count;
  result.duration_ms = run.durationMs;
  if (samples.length > 0) result.samples = samples;
  if (findings.length > 0) result.findings = findings;
  if (reading.report) result.report = reading.report;
  if (reading.prometheus) result.prometheus = reading.prometheus;
  if (reading.steps?.length) result.steps = reading.steps;
  if (reading.warnings?.length) result.warnings = reading.warnings;
  if (last.kind === 'failed') result.error = last.error;
  if (run.earlier.length > 0) result.earlier_attempts = run.earlier;
  if (reading.truncated) result.truncated = true;
  return { result, ...debounced };
}

/** The result of a run that was not made, because the one before it is still going. */
export function overlapResult(start: RunStart, states: readonly SeriesState[]): Result {
  return newResult(start, 'skipped', notOk(states), 'the previous run is still going');
}

function newResult(start: RunStart, outcome: Outcome, findings: Finding[], message: string): Result {
  return {
    time: new Date(start.time).toISOString(),
    host: start.host,
    probe: start.probe.name,
    run_id: start.id,
    outcome,
    status: statusOf(outcome, findings),
    message,
    attempts: 0,
    duration_ms: 0,
  };
}

function statusOf(outcome: Outcome, findings: Finding[]): Status {
  // A failure is `unknown`, whatever the series that it could not measure were before.
  const own = outcome === 'failure' ? findings.find((finding) => seriesKey(finding) === '') : undefined;
  return (own ?? findings[0])?.status ?? 'ok';
}

function findingsOf(attempt: Attempt, reading: Reading): Finding[] {
  if (attempt.kind === 'failed') return [{ status: 'unknown', message: attempt.error.message }];
  const own = (reading.findings ?? []).filter(({ status }) => status !== 'ok');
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

function describe(attempt: Attempt, reading: Reading, seen: Finding[], states: SeriesState[], runs: number): string {
  if (attempt.kind === 'skipped') return attempt.reason;
  const own = reading.message ?? '';
  const unmentioned = seen.toSorted(worstFirst).filter(({ message }) => !own.includes(message));
  const parts = unmentioned.slice(0, FINDINGS_IN_MESSAGE).map(({ message }) => message);
  if (unmentioned.length > FINDINGS_IN_MESSAGE) parts.push(`and ${unmentioned.length - FINDINGS_IN_MESSAGE} more`);
  if (own !== '') parts.push(own);
  const text = parts.length > 0 ? parts.join('; ') : summarise(reading.samples ?? []) || 'nothing to report';

  const pending = states.find((entry) => entry.pending !== undefined)?.pending;
  return pending === undefined ? text : `${text} (${pending.at(-1)} for ${pending.length} of ${runs} runs)`;
}
