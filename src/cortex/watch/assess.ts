import { formatDuration, SECOND } from '../../base/text/quantity.ts';
import type { ProblemKind } from '../../model/api/types.ts';
import { type Finding, type Result, type Series, seriesKey } from '../../model/result.ts';
import { GRACE_MS, isStale, needsCatchUp, periodAt } from '../../model/schedule/due.ts';
import { describeLastSuccess, isRecordedAsMissed, missedPeriod } from '../../model/schedule/missed-period.ts';
import { hasPeriod, nextTime } from '../../model/schedule/schedule.ts';
import { SHARED_IDENTITY } from '../../model/shared-identity.ts';
import { type FleetHost, type FleetProbe, isWatched } from '../fleet.ts';
import { isShared } from './shared-identity.ts';

/** How long a result may take from its agent's store to the cortex. */
const SHIPPING_MS = 15 * SECOND;
const NAMES_SHOWN = 5;

export interface Limits {
  silentAfterMs: number;
  maxSkewMs: number;
}

/** A problem as one assessment of a host finds it. */
export interface Symptom extends Omit<Finding, 'since' | 'started'> {
  /** For what a run found: when the series took its status and when it stopped being `ok`, on the host's clock. */
  runTimes?: { since: string; started: string };
  /** The same for as long as the problem lasts, and unique on its host. */
  key: string;
  kind: ProblemKind;
  probe?: string;
  result?: Result;
  /** It is known only from a result that was stale when it came, so it may no longer be true. */
  isOld?: boolean;
}

export interface Circumstances extends Limits {
  now: number;
  /** Since when the cortex has been running and able to receive results. */
  listeningSince: number;
  /** The host itself, or its collector. */
  reporter: FleetHost | undefined;
  /** Whether the reporter has been back for long enough to have sent its current results. */
  isSettled: boolean;
  isOpen: (key: string) => boolean;
}

/** What is wrong with a host. */
export function assess(host: FleetHost, circumstances: Circumstances): Symptom[] {
  if (!isWatched(host)) return [];
  const symptoms = host.collector === undefined ? agentSymptoms(host, circumstances) : [];
  for (const probe of host.probes.values()) {
    const late = lateness(probe, circumstances);
    // A period that the agent itself has recorded as missed needs no wait for later results.
    const isSettled =
      circumstances.isSettled || (late?.kind === 'owed' && isRecordedAsMissed(probe, circumstances.now));
    if (late !== undefined && (isSettled || circumstances.isOpen(late.key))) symptoms.push(late);
    const result = probe.current;
    if (result === undefined) continue;
    const whole: Finding[] = result.status === 'ok' ? [] : [{ status: result.status, message: result.message }];
    for (const { name, labels, status, message, since = result.time, started = since } of result.findings ?? whole) {
      const kind = result.outcome === 'failure' && seriesKey({ name, labels }) === '' ? 'failure' : 'finding';
      const key = findingKey(result.probe, { name, labels });
      symptoms.push({
        key,
        kind,
        probe: result.probe,
        name,
        labels,
        status,
        message,
        result,
        runTimes: { since, started },
        isOld: late?.kind === 'stale',
      });
    }
  }
  return symptoms;
}

export function findingKey(probe: string, series: Series): string {
  return `finding ${probe} ${seriesKey(series)}`;
}

function agentSymptoms(host: FleetHost, { now, listeningSince, isOpen, ...limits }: Circumstances): Symptom[] {
  const symptoms: Symptom[] = [];
  const lastSeen = host.lastContact ?? host.joined;
  // Time in which the cortex was down does not make a host silent, and does not resolve a silent one.
  const quietSince = Math.max(lastSeen ?? 0, isOpen('silent') ? 0 : listeningSince);
  if (now - quietSince > limits.silentAfterMs || (isOpen('silent') && (lastSeen ?? 0) < listeningSince)) {
    const cause =
      host.state === 'active'
        ? ''
        : host.state === 'revoked'
          ? '; its credential is revoked'
          : '; its name waits for a new join';
    const message = `silent: ${lastSeen === undefined ? 'no contact yet' : `no contact for ${span(now - lastSeen)}`}${cause}`;
    symptoms.push({ key: 'silent', kind: 'silent', status: 'crit', message });
  }
  const skew = host.skewMs ?? 0;
  // A clock that hovers at the limit would otherwise come and go.
  if (Math.abs(skew) > limits.maxSkewMs * (isOpen('skew') ? 0.8 : 1)) {
    const message = `its clock is ${span(Math.abs(skew))} ${skew > 0 ? 'ahead of' : 'behind'} the cortex's`;
    symptoms.push({ key: 'skew', kind: 'skew', status: 'warn', message });
  }
  symptoms.push(...reportedTroubles(host.troubles));
  if (isShared(host.sessions, now)) {
    const labels = { problem: 'identity' };
    symptoms.push({ key: 'identity', kind: 'agent', labels, status: 'crit', message: SHARED_IDENTITY });
  }
  const { unallowed = [] } = host;
  if (unallowed.length > 0) {
    const more = unallowed.length > NAMES_SHOWN ? ` and ${unallowed.length - NAMES_SHOWN} more` : '';
    const names = unallowed.slice(0, NAMES_SHOWN).join(', ') + more;
    const message = `it collects from ${names}, but may not report for them until an administrator allows it`;
    symptoms.push({ key: 'collector', kind: 'agent', labels: { problem: 'collector' }, status: 'warn', message });
  }
  return symptoms;
}

/** One problem for the store, for each channel and for each output, so that none hides behind another. */
function reportedTroubles(troubles: readonly string[]): Symptom[] {
  const symptoms = new Map<string, Symptom>();
  for (const trouble of troubles) {
    const [, verb, name] = /^Cannot (notify|send to) ([^:]+):/.exec(trouble) ?? [];
    const store = trouble.startsWith('cannot write the store') ? { problem: 'store' } : undefined;
    const labels = name === undefined ? store : { problem: verb === 'notify' ? 'channel' : 'output', name };
    const key = `agent ${seriesKey({ labels })}`.trim();
    const message = [symptoms.get(key)?.message, trouble].filter(Boolean).join('; ');
    symptoms.set(key, { key, kind: 'agent', labels, status: 'crit', message });
  }
  return [...symptoms.values()];
}

/** Judged at the host's last contact, so that a silent host is one problem and not one for each probe. */
function lateness(
  { config, history, current }: FleetProbe,
  { now, reporter, isOpen }: Circumstances,
): Symptom | undefined {
  if (reporter?.lastContact === undefined) return undefined;
  const { name: probe, timing } = config;
  const time = Math.min(now, reporter.lastContact) + (reporter.skewMs ?? 0);
  const allowedMs = config.timeoutMs * (config.retries + 1) + SHIPPING_MS;

  const missed = missedPeriod({ config, history, current }, time, isOpen(`owed ${probe}`));
  if (missed) return { key: `owed ${probe}`, kind: 'owed', probe, status: 'warn', message: missed, result: current };
  const [start] = periodAt(timing, time) ?? [];
  if (start !== undefined && needsCatchUp(timing, history, time)) {
    const key = `owed ${probe}`;
    const due = Math.max(nextTime(timing, start - 1), history.firstSeen ?? start);
    const hasFailed = hasPeriod(timing) && (history.lastFailure ?? 0) >= start;
    if (isOpen(key) || hasFailed || time > due + timing.jitterMs + allowedMs + GRACE_MS) {
      const message = `still owed: ${describeLastSuccess(history)}`;
      return { key, kind: 'owed', probe, status: 'warn', message, result: current };
    }
    if (hasPeriod(timing)) return undefined;
  }
  const last = current === undefined ? history.firstSeen : Date.parse(current.time);
  if (last === undefined || !isStale(timing, last, allowedMs, history, time)) return undefined;
  const message = `stale: ${current === undefined ? 'no result yet, after' : 'no result for'} ${span(time - last)}`;
  return { key: `stale ${probe}`, kind: 'stale', probe, status: 'unknown', message, result: current };
}

function span(ms: number): string {
  return formatDuration(Math.round(ms / SECOND) * SECOND);
}
