import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ListColumns } from '../../../model/api/list.ts';
import type { CalendarRow, Routes } from '../../../model/api/types.ts';
import { severity } from '../../../model/result.ts';
import { needsCatchUp } from '../../../model/schedule/due.ts';
import { describeSchedule, hasPeriod } from '../../../model/schedule/schedule.ts';
import { localDay } from '../../../model/schedule/zone.ts';
import type { FleetHost, FleetProbe } from '../../fleet.ts';
import { Calendar, daysBetween } from '../../views/calendar.ts';
import { byText, probeNamed, selectHosts, type ViewContext } from '../../views/context.ts';
import { currentStatus } from '../../views/hosts.ts';
import { listOf } from '../paging.ts';
import type { Call } from '../serve.ts';

interface Row {
  host: FleetHost;
  probe: FleetProbe;
}

/** A page of the calendar, by host and probe unless `sort` says otherwise. */
export async function calendarPage(
  context: ViewContext,
  { query, now }: Call<'GET /checkpoints'>,
): Promise<Routes['GET /checkpoints']['reply']> {
  const all = selectHosts(context, query).flatMap((host) =>
    [...host.probes.values()].sort((a, b) => byText(a.config.name, b.config.name)).map((probe) => ({ host, probe })),
  );
  const periodic = all.filter(
    ({ probe: { config } }) => hasPeriod(config.timing) || config.timing.oncePer !== undefined,
  );
  const only = query.probe && probeNamed(query.probe);
  const named = only === undefined ? periodic : all.filter(({ probe }) => probe.config.name === only);
  const days = daysBetween(query.from, query.to ?? todayOf(named, now));
  const calendar = new Calendar(context.store(), days, now);

  const rows: Row[] = [];
  for (const row of named) {
    const isWanted =
      query.state === 'missed'
        ? await calendar.hasMissed(row.host, row.probe)
        : query.state === undefined || isOwed(row, now);
    if (isWanted) rows.push(row);
  }
  const columns: ListColumns<Row> = {
    host: ({ host }) => host.name,
    probe: ({ probe }) => probe.config.name,
    trouble: (row) => {
      const status = severity(currentStatus(context, row.host, row.probe));
      return -(100 * Number(isOwed(row, now)) + 10 * status + Number(calendar.hasRecordedMiss(row.host, row.probe)));
    },
  };
  const page = listOf(rows, columns, query);
  const items: CalendarRow[] = [];
  for (const { host, probe } of page.items) {
    const { name, timing } = probe.config;
    items.push({
      host: host.name,
      probe: name,
      schedule: describeSchedule(timing),
      timezone: timing.timezone ?? Intl.DateTimeFormat().resolvedOptions().timeZone,
      days: await calendar.daysOf(host, probe),
    });
    await nextTurn();
  }
  return { ...page, items, days, probes: [...new Set(periodic.map(({ probe }) => probe.config.name))].sort() };
}

/** Its current period has had no success. */
function isOwed({ host, probe: { config, history } }: Row, now: number): boolean {
  return history.period?.state === 'missed' || needsCatchUp(config.timing, history, now + (host.skewMs ?? 0));
}

/** The date in the zone that is furthest ahead. */
function todayOf(rows: Row[], now: number): string {
  const zones = new Set(rows.map(({ probe }) => probe.config.timing.timezone));
  return (
    Array.from(zones, (zone) => localDay(now, zone))
      .sort()
      .at(-1) ?? localDay(now)
  );
}
