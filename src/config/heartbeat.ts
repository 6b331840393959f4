import { MINUTE } from '../base/text/quantity.ts';
import { NEVER_MS, type Probe } from '../model/config.ts';
import { HEARTBEAT, type HeartbeatOptions } from '../model/heartbeat.ts';
import { runsOf } from './alert-keys.ts';
import { keyError, type ResolveContext, type WrittenProbe } from './written-probe.ts';

const RUN_KEYS = ['after', 'lock', 'group', 'limits', 'timeout', 'retries', 'retry_every', 'once_per'] as const;

/** A HEARTBEAT is a job that something else runs. Its `user` is who may report, and it takes no default schedule. */
export function asHeartbeat(probe: Probe, written: WrittenProbe, context: ResolveContext): Probe {
  const { entry } = written;
  const { source, timing } = probe;
  if (source.kind !== 'builtin') return probe;
  for (const key of RUN_KEYS.filter((each) => entry[each] !== undefined)) {
    context.errors.push(keyError(written, key, `is not for a ${HEARTBEAT}, since the agent does not run its command`));
  }
  const hasSchedule = Boolean(entry.every ?? entry.at ?? entry.cron);
  if (hasSchedule && timing.untimed === 'boot') {
    context.errors.push(keyError(written, 'at', `cannot be boot for a ${HEARTBEAT}; leave it out`));
  } else if (!hasSchedule && probe.enabled) {
    context.warnings.push(keyError(written, 'type', 'has no schedule, so only a failure alerts, and no missing run'));
  }
  const given = source.options as HeartbeatOptions;
  const options: HeartbeatOptions = { ...given, user: entry.user ?? given.user };
  const { every, at, cron, timezone } = timing;
  const schedule = hasSchedule ? { every, at, cron } : ({ untimed: 'request' } as const);
  const { user: _user, locks: _locks, ...rest } = probe;
  return {
    ...rest,
    source: { ...source, options },
    timing: { ...schedule, timezone, job: true, jitterMs: 0, catchUp: false, retryEveryMs: NEVER_MS },
    // Its result is not overdue before this, which is all that a timeout means for it.
    timeoutMs: Math.min(options.grace + MINUTE, NEVER_MS),
    retries: 0,
    ...runsOf(entry.for),
    onFailure: entry.on_failure ?? 'crit',
  };
}
