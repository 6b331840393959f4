import { counted } from '../../../base/text/quantity.ts';
import { anyOf, hasWildcard, wildcard } from '../../../base/text/wildcard.ts';
import type { Finding, Labels, Sample } from '../../../model/result.ts';
import { type Builtin, defineBuiltin } from '../builtin.ts';
import { samplesOf } from '../reading.ts';
import { figure, lackOfSystemd, type Properties, showUnits, withSuffix } from './systemctl.ts';

const labels = ['timer'];
const samples = {
  timers: { help: 'Timers that are active.' },
  failed: {
    labels,
    help: "1 if the last run of the timer's unit failed or could not start, which is `crit`. Absent until a run has ended in this boot.",
  },
  last_run_age_seconds: {
    unit: 's',
    labels,
    help: 'Time since the timer last started its unit. Absent if it never has.',
  },
};

const TIMER = 'LoadState,ActiveState,SubState,Unit,LastTriggerUSec,LastTriggerUSecMonotonic';
const UNIT =
  'Names,LoadState,ActiveState,Job,Result,AssertResult,ExecMainStatus,ExecMainExitTimestampMonotonic,' +
  'AssertTimestampMonotonic,ConditionTimestampMonotonic,InactiveEnterTimestampMonotonic';
const SECONDS_IN: Record<string, number> = {
  y: 31_557_600,
  month: 2_629_800,
  w: 604_800,
  d: 86_400,
  h: 3600,
  min: 60,
  s: 1,
  ms: 1e-3,
};

export const systemdTimers: Builtin = defineBuiltin({
  name: 'SYSTEMD_TIMERS',
  summary: 'Whether the last run of each systemd timer succeeded, and how long ago it was.',
  samples,
  options: ({ z, list, text }) =>
    z.strictObject({
      timers: list(text)
        .refine((timers) => timers.length > 0, 'needs a name')
        .optional()
        .describe('Timers that must be active, by name or pattern. The default is all that are active or have failed.'),
      ignore: list(text).optional().describe('Timers to leave out, by name or pattern.'),
    }),
  create: ({ host, options, thresholded }) => {
    const named = options.timers && withSuffix(options.timers, '.timer');
    const ignored = anyOf(withSuffix(options.ignore ?? [], '.timer'));
    return async (limits) => {
      const shown = lackOfSystemd(host, named !== undefined) ?? (await showUnits(named ?? ['*.timer'], TIMER, limits));
      if (!Array.isArray(shown)) return shown;
      const timers = shown.filter(({ Id, ActiveState }) => !ignored(Id) && (named || ActiveState !== 'inactive'));
      const units = await showUnits(
        timers.flatMap(({ Unit }) => Unit || []),
        UNIT,
        limits,
      );
      if (!Array.isArray(units)) return units;
      const active = timers.filter(({ ActiveState }) => ActiveState === 'active').length;
      const found: Sample[] = samplesOf(samples, { timers: active });
      const unmatched = (named ?? []).filter(
        (name) => hasWildcard(name) && !shown.some(({ Id }) => wildcard(name)(Id)),
      );
      const findings = unmatched.map((timer) => finding('timers', timer, 'matches no timer'));
      const unmeasured: Labels[] = [];
      for (const timer of timers) {
        const unit = units.find(({ Id, Names }) => Id === timer.Unit || Names?.split(' ').includes(timer.Unit ?? ''));
        const notStarted = whyNotStarted(timer, unit);
        const failed = notStarted !== undefined || lastRunFailed(unit);
        const age = Math.max(0, Math.round((Date.now() - timeOf(timer.LastTriggerUSec)) / 1000));
        samplesOf(
          samples,
          { failed: failed === undefined ? undefined : Number(failed), last_run_age_seconds: age },
          { timer: timer.Id },
          found,
        );
        // A run that has only begun does not end the alert of the one before.
        if (failed === undefined) unmeasured.push({ timer: timer.Id });
        const problem = timerProblem(timer, unit);
        if (problem) findings.push(finding('timers', timer.Id, problem));
        if (failed && !thresholded?.includes('failed')) {
          const cause = unit?.Result === 'exit-code' ? `exit code ${unit.ExecMainStatus}` : unit?.Result;
          findings.push(finding('failed', timer.Id, notStarted ?? `started ${timer.Unit}, which failed (${cause})`));
        }
      }
      return {
        kind: 'read',
        reading: { samples: found, findings, unmeasured, message: `${counted(active, 'timer')} active` },
      };
    };
  },
});

/** systemd reports `success` also for a unit that has never run, or is running. */
function lastRunFailed(unit: Properties | undefined): boolean | undefined {
  // A run that its ExecCondition= skipped has neither failed nor succeeded.
  if (unit === undefined || unit.Result === 'exec-condition') return undefined;
  if (unit.ActiveState === 'failed' || (unit.Result ?? 'success') !== 'success') return true;
  return unit.ActiveState !== 'activating' && figure(unit.ExecMainExitTimestampMonotonic) ? false : undefined;
}

/** A start that fails before the unit runs leaves it inactive, with the result of the run before. */
function whyNotStarted(timer: Properties, unit: Properties | undefined): string | undefined {
  const isQueued = Number.parseInt(unit?.Job ?? '', 10) > 0;
  if (unit?.LoadState !== 'loaded' || unit.ActiveState !== 'inactive' || isQueued) return undefined;
  const at = (event: string): number => figure(unit[`${event}TimestampMonotonic`]) ?? 0;
  if (unit.AssertResult === 'no' && at('Assert') > 0 && at('Assert') >= at('Condition'))
    return `could not start ${timer.Unit}: an assertion failed`;
  // Each start that gets past the dependencies tests the conditions, unless the unit is already running.
  const isDropped = microsecondsOf(timer.LastTriggerUSecMonotonic) > Math.max(at('Condition'), at('InactiveEnter'));
  return isDropped && timer.ActiveState === 'active'
    ? `could not start ${timer.Unit}: a dependency failed, or the start was cancelled`
    : undefined;
}

function timerProblem({ LoadState, ActiveState, Unit }: Properties, unit: Properties | undefined): string | undefined {
  if (LoadState === 'not-found') return 'does not exist';
  if (ActiveState !== 'active') return ActiveState === 'failed' ? 'has failed' : `is ${ActiveState}`;
  return unit?.LoadState === 'loaded' ? undefined : `cannot start ${Unit}, which is ${unit?.LoadState ?? 'unknown'}`;
}

/** A time as `systemctl show` prints it, such as `Thu 2026-12-24 21:00:00 UTC`. NaN for none. */
function timeOf(text = ''): number {
  const [, date, time] = /(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d) UTC/.exec(text) ?? [];
  return Date.parse(`${date}T${time}Z`);
}

/** D-Bus gives a number, and `systemctl show` a span such as `4h 2min 1.5s`. */
function microsecondsOf(text = ''): number {
  let sum = 0;
  for (const [, count, unit = ''] of text.matchAll(/([\d.]+)([a-z]*)/g))
    sum += Math.round(Number(count) * (SECONDS_IN[unit] ?? 1e-6) * 1e6);
  return sum;
}

function finding(name: string, timer: string, problem: string): Finding {
  // The timer's own state is a series apart, since it is known also while the result of a run is not.
  const labels: Labels = name === 'failed' ? { timer } : { unit: timer };
  return { name, labels, status: 'crit', message: `${timer} ${problem}` };
}
