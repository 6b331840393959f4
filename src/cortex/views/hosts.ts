import { shorten } from '../../base/text/printable.ts';
import type { Cell, Counts, HistoryRange, HostDetail, HostSummary } from '../../model/api/types.ts';
import type { Condition } from '../../model/config.ts';
import { type Status, worst } from '../../model/result.ts';
import { NOT_RUN_YET } from '../../model/running.ts';
import { nextRun } from '../../model/schedule/due.ts';
import { describeSchedule, hasPeriod } from '../../model/schedule/schedule.ts';
import { type FleetHost, type FleetProbe, isWatched } from '../fleet.ts';
import { describeHost } from '../host-list.ts';
import { iso } from '../iso-time.ts';
import { byText, type ViewContext } from './context.ts';
import { problemsOf } from './problems.ts';

const CELL_MESSAGE_LENGTH = 200;

export function summaryOf(context: ViewContext, host: FleetHost): HostSummary {
  const { problems } = context.watcher.condition(host.name);
  const status = hostStatus(context, host);
  return { ...describeHost(host), status, silent: problems.has('silent'), problems: problems.size };
}

/** The status of its worst problem. Having none is no sign of health if nothing current is known of the host. */
export function hostStatus({ watcher }: ViewContext, host: FleetHost): Status {
  const { status } = watcher.condition(host.name);
  return isUnobserved(watcher, host) ? worst(status, 'unknown') : status;
}

function isUnobserved(watcher: ViewContext['watcher'], host: FleetHost): boolean {
  if (!isWatched(host) || host.stopped) return true;
  return watcher.condition(host.collector ?? host.name).problems.has('silent');
}

export function cellsOf(context: ViewContext, host: FleetHost): Cell[] {
  return sortedProbes(host).map((probe) => cellOf(context, host, probe));
}

export function cellOf(context: ViewContext, host: FleetHost, probe: FleetProbe): Cell {
  const { config, current, history } = probe;
  const { job } = config.timing;
  const stale = isOutdated(context, host, config.name);
  return {
    probe: config.name,
    status: current?.status ?? 'unknown',
    message: shorten(current?.message ?? (job ? NOT_RUN_YET : 'no result yet'), CELL_MESSAGE_LENGTH),
    time: current?.time,
    run_id: current?.run_id,
    outcome: current?.outcome,
    stale,
    owed: context.watcher.condition(host.name).problems.has(`owed ${config.name}`),
    job,
    running: stale ? undefined : history.running,
  };
}

/** A job that has never been due has no status, and is left out. */
export function countProbe(counts: Counts, context: ViewContext, host: FleetHost, probe: FleetProbe): void {
  const { config, current } = probe;
  if (config.timing.job && current === undefined && !isOutdated(context, host, config.name)) return;
  counts[currentStatus(context, host, probe)]++;
}

export function historyRangeOf({ joined }: FleetHost, { config, history: { firstSeen } }: FleetProbe): HistoryRange {
  // An agent that has lost its state has a new `firstSeen`, but the cortex has its results since it joined.
  return { first_seen: iso(firstSeen && Math.min(firstSeen, joined ?? Infinity)), daily: hasPeriod(config.timing) };
}

/** The status is `unknown` if the last result is out of date. */
export function currentStatus(context: ViewContext, host: FleetHost, { config, current }: FleetProbe): Status {
  return current === undefined || isOutdated(context, host, config.name) ? 'unknown' : current.status;
}

export function isOutdated({ watcher }: ViewContext, host: FleetHost, probe: string): boolean {
  if (isUnobserved(watcher, host)) return true;
  const { problems } = watcher.condition(host.name);
  return problems.size > 0 && problems.has(`stale ${probe}`);
}

export function zeroCounts(): Counts {
  return { ok: 0, warn: 0, unknown: 0, crit: 0 };
}

export function detailOf(context: ViewContext, host: FleetHost, now: number): HostDetail {
  return {
    host: summaryOf(context, host),
    collects_for: [...host.collectsFor],
    problems: problemsOf(context, [host], now),
    probes: sortedProbes(host).map((probe) => {
      const { timing, warn, crit } = probe.config;
      return {
        ...cellOf(context, host, probe),
        ...historyRangeOf(host, probe),
        schedule: describeSchedule(timing),
        next_run: iso(nextRun({ host: host.name, timing }, probe.history, now + (host.skewMs ?? 0))),
        last_success: iso(probe.history.lastSuccess),
        warn: warn.map(conditionText),
        crit: crit.map(conditionText),
        result: probe.current,
      };
    }),
  };
}

function sortedProbes(host: FleetHost): FleetProbe[] {
  return [...host.probes.values()].sort((a, b) => byText(a.config.name, b.config.name));
}

function conditionText({ sample, labels, operator, written }: Condition): string {
  const tests = labels.map((label) => `${label.name}${label.operator}${JSON.stringify(label.value)}`);
  return `${sample}${tests.length > 0 ? `{${tests.join(',')}}` : ''} ${operator} ${written}`;
}
