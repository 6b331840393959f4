import { setImmediate as nextTurn } from 'node:timers/promises';
import { type InvalidRange, readOpenRange, readRange, readTime } from '../../../model/api/time-range.ts';
import type { CalendarRow, Chart, ChartQuery, historyRoutes, Routes } from '../../../model/api/types.ts';
import type { Result } from '../../../model/result.ts';
import { describeSchedule } from '../../../model/schedule/schedule.ts';
import { localDay } from '../../../model/schedule/zone.ts';
import type { Span } from '../../../store/store.ts';
import { drawChart } from '../../charts/chart.ts';
import type { FleetHost } from '../../fleet.ts';
import { Refused } from '../../refusal.ts';
import { Calendar, daysBetween } from '../../views/calendar.ts';
import { findHost, probeNamed, type ViewContext } from '../../views/context.ts';
import { pageOfResults } from '../../views/results.ts';
import { DEFAULT_LIMIT, pageOf } from '../paging.ts';
import type { Call, Handlers } from '../serve.ts';
import { calendarRows } from './calendar-rows.ts';

const MAX_CHART_HOSTS = 20;

/** The routes that read past results from the store. */
export function historyHandlers(context: ViewContext): Handlers<keyof typeof historyRoutes> {
  const chart = (
    hosts: FleetHost[],
    probe: string,
    query: ChartQuery & { name?: string },
    now: number,
  ): Promise<Chart> => {
    const { since, until } = valid(readRange(query, now));
    return drawChart(context.samples, { hosts, probe, name: query.name, since, until, width: query.width ?? 600 }, now);
  };
  return {
    'GET /hosts/:host/probes/:probe/series': async ({ params, query, now }) => {
      const { host, probe } = await findProbe(context, params);
      return chart([host], probe, query, now);
    },
    'GET /probes/:probe/series': ({ params, query, now }) => {
      const names = [...new Set(query.hosts.split(','))];
      if (names.length > MAX_CHART_HOSTS) throw new Refused(400, `hosts: must name at most ${MAX_CHART_HOSTS}`);
      const hosts = names.map((name) => findHost(context, name));
      return chart(hosts, probeNamed(params.probe), query, now);
    },
    'GET /hosts/:host/probes/:probe/results': async ({ params, query, now }) => {
      const { host, probe } = await findProbe(context, params);
      const { limit = DEFAULT_LIMIT, cursor } = query;
      const wanted = ({ status, outcome }: Result): boolean =>
        status === (query.status ?? status) && outcome === (query.outcome ?? outcome);
      const search = { host: host.name, probe, wanted, limit, cursor, ...valid(readOpenRange(query, now)) };
      const page = await pageOfResults(context.store(), search, now);
      return { ...page, items: (await context.complete?.(page.items)) ?? page.items };
    },
    'GET /hosts/:host/probes/:probe/results/:run_id': (call) => findRun(context, call),
    'GET /checkpoints': (call) => calendar(context, call),
  };
}

/** A probe that has left the kit still has its history. */
async function findProbe(
  context: ViewContext,
  params: { host: string; probe: string },
): Promise<{ host: FleetHost; probe: string }> {
  const host = findHost(context, params.host);
  const probe = probeNamed(params.probe);
  if (host.probes.has(probe) || (await context.store().probes(host.name)).includes(probe)) return { host, probe };
  throw new Refused(404, `${host.name} has no probe named ${probe}`);
}

function valid<Range extends Span>(range: Range | InvalidRange): Range {
  if ('error' in range) throw new Refused(400, range.error);
  return range;
}

async function findRun(
  context: ViewContext,
  { params, query, now }: Call<'GET /hosts/:host/probes/:probe/results/:run_id'>,
): Promise<Result> {
  const { host, probe } = await findProbe(context, params);
  const wanted = ({ run_id }: Result): boolean => run_id === params.run_id;
  // An agent's run ids start with their time.
  const time = query.time === undefined ? Number(`0x${params.run_id.slice(0, 12)}`) || 0 : readTime(query.time, now);
  if (time === undefined) throw new Refused(400, 'time: must be a time such as 2026-03-29T14:30:00Z');
  for (const span of [{ since: time, until: time }, {}]) {
    const { items } = await pageOfResults(context.store(), { host: host.name, probe, wanted, limit: 1, ...span }, now);
    const [run] = (await context.complete?.(items)) ?? items;
    if (run !== undefined) return run;
  }
  throw new Refused(404, `${probe} on ${host.name} has no such run; it may be older than the retention`);
}

async function calendar(
  context: ViewContext,
  { query, now }: Call<'GET /checkpoints'>,
): Promise<Routes['GET /checkpoints']['reply']> {
  const { rows, probes } = calendarRows(context, query, now);
  // Today is the date in the zone that is furthest ahead.
  const zones = new Set(rows.map(({ probe }) => probe.config.timing.timezone));
  const today =
    Array.from(zones, (zone) => localDay(now, zone))
      .sort()
      .at(-1) ?? localDay(now);
  const days = daysBetween(query.from, query.to ?? today);
  const page = pageOf(rows, query);
  const recorded = new Calendar(context.store(), days, now);
  const items: CalendarRow[] = [];
  for (const { host, probe } of page.items) {
    const { name, timing } = probe.config;
    items.push({
      host: host.name,
      probe: name,
      schedule: describeSchedule(timing),
      timezone: timing.timezone ?? Intl.DateTimeFormat().resolvedOptions().timeZone,
      days: await recorded.daysOf(host, probe),
    });
    await nextTurn();
  }
  return { ...page, items, days, probes };
}
