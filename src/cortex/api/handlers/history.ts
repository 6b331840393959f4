import { type InvalidRange, readOpenRange, readRange, readTime } from '../../../model/api/time-range.ts';
import type { Chart, ChartQuery, historyRoutes } from '../../../model/api/types.ts';
import type { Result } from '../../../model/result.ts';
import type { Span } from '../../../store/store.ts';
import { drawChart } from '../../charts/chart.ts';
import type { FleetHost } from '../../fleet.ts';
import { Refused } from '../../refusal.ts';
import { findHost, probeNamed, type ViewContext } from '../../views/context.ts';
import { pageOfResults } from '../../views/results.ts';
import { DEFAULT_LIMIT } from '../paging.ts';
import type { Call, Handlers } from '../serve.ts';
import { calendarPage } from './calendar.ts';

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
    'GET /checkpoints': (call) => calendarPage(context, call),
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
