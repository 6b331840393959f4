import { csvLine } from '../../base/text/csv.ts';
import { SECOND } from '../../base/text/quantity.ts';
import { type ProbeRef, probeKey } from '../../model/alert.ts';
import { HOST_ALERTS } from '../../model/api/host-alerts.ts';
import type { AvailabilityDay, AvailabilityRow, AvailabilityTotals } from '../../model/api/types.ts';
import {
  availability,
  availablePercent,
  daysOf,
  type Interval,
  type LastRun,
  lastRunOf,
  type Measured,
} from '../../model/availability.ts';
import { isInScope, type MaintenanceWindow, maintenanceSpans } from '../../model/maintenance.ts';
import type { SqlReader } from '../../store/cortex/sql.ts';
import { FLEET_WIDE, maintenanceHistory } from '../../store/incidents/maintenance-history.ts';
import { countIncidents, readSpans } from '../../store/incidents/queries.ts';
import { recordedRuns, tracks } from '../../store/incidents/recorder.ts';
import type { StateStore } from '../../store/state.ts';
import { type FleetHost, isWatched } from '../fleet.ts';

export interface AvailabilitySource {
  sql: SqlReader;
  state: StateStore;
  /** On a cortex, a probe's current result may be ahead of those that have been recorded. */
  isCortex: boolean;
  host(name: string): FleetHost | undefined;
}

export interface AvailabilityRequest {
  hosts: readonly FleetHost[];
  probes?: readonly string[];
  /** It must not reach past `now`. */
  range: Interval;
  now: number;
}

export interface ProbeAvailability extends ProbeRef {
  measured: Measured;
  incidents: number;
}

/** One entry for each scheduled probe of the hosts, and for each former one that has measurements in the range. */
export async function gatherAvailability(
  source: AvailabilitySource,
  request: AvailabilityRequest,
): Promise<ProbeAvailability[]> {
  const { hosts, probes, range, now } = request;
  const selection = { host: hosts.length === 1 ? hosts[0]?.name : undefined, probes };
  const byHost = new Map(
    hosts.map(({ name }) => [name, { stopped: [] as Interval[], rows: new Map<string, ProbeAvailability>() }]),
  );
  const rowOf = (host: string, probe: string): ProbeAvailability | undefined => {
    const { rows, stopped = [] } = byHost.get(host) ?? {};
    const row = rows?.get(probe) ?? {
      host,
      probe,
      incidents: 0,
      measured: { up: [], down: [], stopped, maintenance: [] },
    };
    return rows?.set(probe, row) && row;
  };

  // Open spans come first: one that ends during the queries is then read twice, and never missed.
  for (const host of hosts) {
    const lastRun = lastRunsOf(source, host);
    const reporter = host.collector === undefined ? host : source.host(host.collector);
    const until = seenUntil(reporter, now);
    for (const [probe, { config }] of host.probes) {
      if (config.timing.untimed !== undefined || (probes !== undefined && !probes.includes(probe))) continue;
      const { span } = tracks(source.state).get(probeKey({ host: host.name, probe })) ?? {};
      const [time, standsUntil] = lastRun(probe) ?? [0, 0];
      if (!isWatched(host) && time < range[0]) continue;
      const row = rowOf(host.name, probe);
      if (span) row?.measured[span.state].push([span.started, Math.min(standsUntil, Math.max(time, until))]);
    }
  }
  const [stored, counts] = await Promise.all([
    readSpans(source.sql, selection, range),
    countIncidents(source.sql, selection, range),
  ]);
  for (const { host, probe, state, spans } of stored) {
    const list = state === 'stopped' ? byHost.get(host)?.stopped : rowOf(host, probe)?.measured[state];
    for (const span of spans) list?.push(span);
  }
  for (const { host, probe, count } of counts) {
    const row = HOST_ALERTS.includes(probe) ? undefined : byHost.get(host)?.rows.get(probe);
    if (row) row.incidents = Number(count);
  }

  const windowsOf = maintenanceWindows(source.state, range);
  const fleetWide = windowsOf(FLEET_WIDE);
  return hosts.flatMap(({ name, groups, collector }) => {
    const windows = fleetWide.concat(windowsOf(collector ?? name));
    const rows = [...(byHost.get(name)?.rows.values() ?? [])].sort((a, b) => (a.probe < b.probe ? -1 : 1));
    for (const row of rows)
      row.measured.maintenance = windows.flatMap(([window, spans]) => (isInScope(window, row, groups) ? spans : []));
    return rows;
  });
}

function lastRunsOf({ state, isCortex }: AvailabilitySource, host: FleetHost): (probe: string) => LastRun | undefined {
  const recorded = isCortex ? new Map(Object.entries(recordedRuns(state).get(host.name) ?? {})) : undefined;
  return (probe) => {
    if (recorded) return recorded.get(probe);
    const { current, config } = host.probes.get(probe) ?? {};
    return current && config && lastRunOf(current, config.timing);
  };
}

/** No result stands for the time since its agent stopped or fell silent. */
function seenUntil(reporter: FleetHost | undefined, now: number): number {
  if (reporter?.stopped) return reporter.stopped.lastSeen ?? 0;
  return Math.min(now, reporter?.lastContact ?? 0);
}

/** Hosts with one kit have the same windows, so each is worked out once. */
function maintenanceWindows(
  state: StateStore,
  [from, to]: Interval,
): (owner: string) => [MaintenanceWindow, Interval[]][] {
  const known = new Map<string, Interval[]>();
  return (owner) =>
    (maintenanceHistory(state).get(owner) ?? []).flatMap(({ since, windows }, index, versions) => {
      const [start, end] = [Math.max(from, since), Math.min(to, versions[index + 1]?.since ?? to)];
      return (start < end ? windows : []).map((window): [MaintenanceWindow, Interval[]] => {
        const key = JSON.stringify([window.schedule, window.forMs]);
        const spans = known.get(key) ?? maintenanceSpans(window, from, to);
        known.set(key, spans);
        const inForce = spans.map(([a, b]): Interval => [Math.max(a, start), Math.min(b, end)]);
        return [window, inForce.filter(([a, b]) => a < b)];
      });
    });
}

function totalsOf(measured: Measured, range: Interval): AvailabilityTotals {
  const totals = availability(measured, range);
  return {
    available_percent: availablePercent(totals),
    up_seconds: totals.up / SECOND,
    down_seconds: totals.down / SECOND,
    unknown_seconds: totals.unknown / SECOND,
    maintenance_seconds: totals.maintenance / SECOND,
  };
}

export function availabilityRow(
  { host, probe, measured, incidents }: ProbeAvailability,
  range: Interval,
): AvailabilityRow {
  return { host, probe, ...totalsOf(measured, range), incidents };
}

export function availabilityDays(
  { measured }: ProbeAvailability,
  range: Interval,
  timezone?: string,
): AvailabilityDay[] {
  return daysOf(range, timezone).map(([day, part]) => ({ day, ...totalsOf(measured, part) }));
}

const CSV_COLUMNS = [
  'host',
  'probe',
  'available_percent',
  'down_seconds',
  'unknown_seconds',
  'maintenance_seconds',
  'incidents',
  'up_seconds',
] as const;

/** The header, and then a line for each row. */
export function availabilityCsv(rows: readonly AvailabilityRow[]): string[] {
  return [CSV_COLUMNS, ...rows.map((row) => CSV_COLUMNS.map((column) => row[column] ?? ''))].map(csvLine);
}
