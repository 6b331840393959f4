import { HOUR, MINUTE, SECOND } from '../base/text/quantity.ts';
import type { Condition, Probe, Schedule } from '../model/config.ts';
import { hasPeriod, scheduleProblem } from '../model/schedule/schedule.ts';
import type { Builtin } from '../probes/builtins/builtin.ts';
import { parseCondition } from './condition.ts';
import { SCHEDULE_KEYS } from './merge.ts';
import type { Defaults } from './schema.ts';
import { findSource, keyError, type ResolveContext, type WrittenProbe } from './source.ts';
import { placeOf } from './tree.ts';

const EACH_MINUTE: Schedule = { every: 'minute' };

/** A probe with every setting filled in: from its entry, else its source, else `defaults:`. Errors go to `context`. */
export function resolveProbe(probe: WrittenProbe, context: ResolveContext): Probe {
  const { name, entry } = probe;
  const { defaults } = context;
  const { source, builtin, every } = findSource(probe, context);
  const own = writtenSchedule(entry);
  const problem = own && scheduleProblem(own);
  if (problem) {
    context.errors.push({ place: placeOf(probe.tree, [problem.key]), message: `probes.${name}: ${problem.message}` });
  }
  const schedule = (problem ? undefined : own) ?? (every ? { every } : writtenSchedule(defaults)) ?? EACH_MINUTE;
  return {
    name,
    enabled: entry.enabled ?? true,
    source,
    timing: {
      ...schedule,
      timezone: entry.timezone ?? defaults.timezone ?? context.timezone,
      jitterMs: entry.jitter ?? defaults.jitter ?? 0,
      catchUp: entry.catch_up ?? defaults.catch_up ?? true,
      retryEveryMs: entry.retry_every ?? defaults.retry_every ?? HOUR,
      oncePer: entry.once_per ?? undefined,
    },
    timeoutMs: entry.timeout ?? defaults.timeout ?? (hasPeriod(schedule) ? 10 * MINUTE : 30 * SECOND),
    retries: entry.retries ?? defaults.retries ?? 2,
    retryDelayMs: entry.retry_delay ?? defaults.retry_delay ?? SECOND,
    killAfterMs: entry.kill_after ?? defaults.kill_after ?? 5 * SECOND,
    warn: conditions('warn', probe, builtin, context),
    crit: conditions('crit', probe, builtin, context),
    for: entry.for ?? defaults.for ?? 1,
    ping: entry.ping ?? undefined,
  };
}

/** `every`, `at` and `cron`, if any of them is set. */
export function writtenSchedule(settings: Defaults): Schedule | undefined {
  const set = SCHEDULE_KEYS.filter((key) => typeof settings[key] === 'string');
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
