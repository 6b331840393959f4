import { HOUR, MINUTE, SECOND } from '../base/text/quantity.ts';
import { type Condition, NEVER_MS, type Probe, type Schedule } from '../model/config.ts';
import { isHeartbeat } from '../model/heartbeat.ts';
import { hasPeriod, scheduleProblem } from '../model/schedule/schedule.ts';
import type { Builtin } from '../probes/builtins/builtin.ts';
import { runsOf } from './alert-keys.ts';
import { parseCondition } from './condition.ts';
import { asHeartbeat } from './heartbeat.ts';
import { SCHEDULE_KEYS } from './merge.ts';
import { repairOf } from './repair.ts';
import { accountSettings } from './run-settings.ts';
import type { Defaults } from './schema.ts';
import { findSource } from './source.ts';
import { placeOf } from './tree.ts';
import { keyError, type ResolveContext, type WrittenProbe } from './written-probe.ts';

const EACH_MINUTE: Schedule = { every: 'minute' };
const ON_REQUEST: Schedule = { untimed: 'request' };

/** Where a job's defaults differ from a probe's, but for its format. */
export const JOB_DEFAULTS: Defaults = {
  timeout: NEVER_MS,
  retries: 0,
  retry_every: NEVER_MS,
  on_failure: 'crit',
  keep_output: true,
};

/** A probe with every setting filled in: from its entry, else its source, else its defaults. Errors go to `context`. */
export function resolveProbe(probe: WrittenProbe, context: ResolveContext): Probe {
  const { section, name, entry, defaults } = probe;
  const { source, builtin, every } = findSource(probe, context);
  const isJob = section === 'jobs';
  // A script's folder is a schedule that someone chose for it. A built-in's own interval is not.
  const schedule = resolveSchedule(probe, isJob && builtin ? undefined : every, context);
  const locks = entry.lock ?? defaults.lock;
  const resolved: Probe = {
    name,
    enabled: entry.enabled ?? true,
    source,
    timing: {
      ...schedule,
      job: isJob || undefined,
      after: entry.after?.length ? [...new Set(entry.after)] : undefined,
      timezone: entry.timezone ?? defaults.timezone ?? context.timezone,
      jitterMs: entry.jitter ?? defaults.jitter ?? 0,
      catchUp: entry.catch_up ?? defaults.catch_up ?? true,
      retryEveryMs: entry.retry_every ?? defaults.retry_every ?? HOUR,
      oncePer: entry.once_per ?? undefined,
    },
    timeoutMs:
      entry.timeout ?? defaults.timeout ?? (schedule.untimed || hasPeriod(schedule) ? 10 * MINUTE : 30 * SECOND),
    retries: entry.retries ?? defaults.retries ?? 2,
    retryDelayMs: entry.retry_delay ?? defaults.retry_delay ?? SECOND,
    killAfterMs: entry.kill_after ?? defaults.kill_after ?? 5 * SECOND,
    warn: conditions('warn', probe, builtin, context),
    crit: conditions('crit', probe, builtin, context),
    ...runsOf(entry.for ?? defaults.for),
    dependsOn: entry.depends_on?.length ? entry.depends_on : undefined,
    flapping: (entry.flapping ?? defaults.flapping) || undefined,
    repair: repairOf(probe),
    evidence: (entry.evidence ?? defaults.evidence) === false ? false : undefined,
    ping: entry.ping ?? undefined,
    onFailure: entry.on_failure ?? defaults.on_failure ?? undefined,
    locks: locks?.length ? [...new Set(locks)] : undefined,
    ...accountSettings(probe, source, context),
  };
  return isHeartbeat(resolved) ? asHeartbeat(resolved, probe, context) : resolved;
}

/** `every` is the interval that comes with the source. `after:` with no schedule of its own replaces any other. */
function resolveSchedule(probe: WrittenProbe, every: string | undefined, context: ResolveContext): Schedule {
  const { section, name, entry, defaults, tree } = probe;
  const own = writtenSchedule(entry);
  const problem = own && scheduleProblem(own);
  if (own && !problem) return own;
  if (problem) {
    context.errors.push({ place: placeOf(tree, [problem.key]), message: `${section}.${name}: ${problem.message}` });
  }
  if (entry.after?.length) return ON_REQUEST;
  return (every ? { every } : writtenSchedule(defaults)) ?? (section === 'jobs' ? ON_REQUEST : EACH_MINUTE);
}

/** `every`, `at` and `cron`, if any of them is set. */
export function writtenSchedule(settings: Defaults): Schedule | undefined {
  const set = SCHEDULE_KEYS.filter((key) => typeof settings[key] === 'string');
  if (set.length === 1 && settings.at?.trim().toLowerCase() === 'boot') return { untimed: 'boot' };
  return set.length === 0 ? undefined : Object.fromEntries(set.map((key) => [key, settings[key]]));
}

function conditions(
  key: 'warn' | 'crit',
  probe: WrittenProbe,
  builtin: Builtin | undefined,
  context: ResolveContext,
): Condition[] {
  return (probe.entry[key] ?? []).flatMap((text, index) => {
    const condition = parseCondition(text, builtin);
    if (typeof condition !== 'string') return [condition];
    context.errors.push({ ...keyError(probe, key, condition), place: placeOf(probe.tree, [key, index]) });
    return [];
  });
}
