import { CELL_COLUMNS, FILLING_COLUMNS, PROBE_COLUMNS, PROBLEM_COLUMNS } from '../../../model/api/columns.ts';
import { labelsText } from '../../../model/api/labels.ts';
import type { ListColumns } from '../../../model/api/list.ts';
import type { Counts, Overview, ProbeOnHost, Routes } from '../../../model/api/types.ts';
import { type Sample, severity } from '../../../model/result.ts';
import type { FleetHost } from '../../fleet.ts';
import { iso } from '../../iso-time.ts';
import { Refused } from '../../refusal.ts';
import { byText, findHost, probeNamed, selectHosts, type ViewContext } from '../../views/context.ts';
import { fillingOf } from '../../views/filling.ts';
import {
  cellOf,
  cellsOf,
  countProbe,
  currentStatus,
  detailOf,
  historyRangeOf,
  hostStatus,
  summaryOf,
  zeroCounts,
} from '../../views/hosts.ts';
import { coveredBy, isHandled, problemsOf } from '../../views/problems.ts';
import { listOf, pageOf } from '../paging.ts';
import type { Call, Handlers } from '../serve.ts';

type Keys = `GET /${'overview' | 'problems' | 'hosts' | 'hosts/:host' | 'probes' | 'probes/:probe' | 'filling'}`;

/** The routes that show the current state. They read only from memory. */
export function statusHandlers(context: ViewContext): Handlers<Keys> {
  return {
    'GET /overview': ({ query, now }) => overview(context, selectHosts(context, query), now),
    'GET /problems': ({ query, now }) => {
      const probe = query.probe && probeNamed(query.probe);
      const problems = problemsOf(context, selectHosts(context, query), now).filter(
        (problem) => (probe === undefined || problem.probe === probe) && problem.kind === (query.kind ?? problem.kind),
      );
      if (query.silence === undefined) return listOf(problems, PROBLEM_COLUMNS, query);
      const silence = context.mutes?.silences.all.get(query.silence);
      if (silence === undefined) throw new Refused(404, 'there is no such silence; it may have ended');
      return listOf(problems.filter(coveredBy(context, silence)), PROBLEM_COLUMNS, query);
    },
    'GET /hosts': ({ query }) => grid(context, query),
    'GET /hosts/:host': ({ params, now }) => detailOf(context, findHost(context, params.host), now),
    'GET /probes': ({ query }) => {
      const probes = [...countProbes(context, selectHosts(context, query))].map(([probe, counts]) => ({
        probe,
        counts,
      }));
      probes.sort((a, b) => byText(a.probe, b.probe));
      return listOf(probes, PROBE_COLUMNS, query);
    },
    'GET /probes/:probe': (call) => acrossFleet(context, call),
    'GET /filling': ({ query, now }) =>
      listOf(fillingOf(context, selectHosts(context, query), now), FILLING_COLUMNS, query),
  };
}

function overview(context: ViewContext, hosts: FleetHost[], now: number): Overview {
  const counts = { hosts: zeroCounts(), probes: zeroCounts() };
  for (const host of hosts) {
    counts.hosts[hostStatus(context, host)]++;
    for (const probe of host.probes.values()) countProbe(counts.probes, context, host, probe);
  }
  const groups = new Map<string, number>();
  for (const host of context.fleet.hosts()) {
    if (host.state !== 'retired') for (const group of host.groups) groups.set(group, (groups.get(group) ?? 0) + 1);
  }
  const problems = problemsOf(context, hosts, now);
  return {
    time: iso(now),
    ...counts,
    silent_hosts: problems.filter(({ kind }) => kind === 'silent').length,
    problems: pageOf(problems, { limit: 50 }),
    unhandled: problems.filter((problem) => !isHandled(problem)).length,
    filling: fillingOf(context, hosts, now).slice(0, 5),
    groups: [...groups].map(([name, count]) => ({ name, hosts: count })).sort((a, b) => byText(a.name, b.name)),
    troubles: context.serverProblems(),
  };
}

function grid(context: ViewContext, query: Routes['GET /hosts']['query']): Routes['GET /hosts']['reply'] {
  const rank = (host: FleetHost): number => severity(hostStatus(context, host));
  // Whoever searches for a host wants to find it, also when it is retired.
  const hosts = selectHosts(context, query, query.state === 'retired' || query.search !== undefined).filter(
    (host) =>
      host.state === (query.state ?? host.state) &&
      (query.status === undefined || rank(host) === severity(query.status)),
  );
  const places = new Map(hosts.map((host, place) => [host, place]));
  const columns: ListColumns<FleetHost> = {
    name: { text: ({ name }) => name, order: (host) => places.get(host) },
    status: (host) => -rank(host),
    groups: ({ groups }) => groups.join(', '),
    address: ({ address }) => address,
    state: ({ state, name }) =>
      state !== 'active' ? state : context.watcher.condition(name).problems.has('silent') ? 'silent' : undefined,
    probes: ({ probes }) => [...probes.keys()].join(' '),
  };
  const page = listOf(hosts, columns, { ...query, sort: query.sort ?? 'status' });
  return {
    ...page,
    items: page.items.map((host) => ({ ...summaryOf(context, host), cells: cellsOf(context, host) })),
    probes: [...new Set(page.items.flatMap(({ probes }) => [...probes.keys()]))].sort(),
  };
}

function countProbes(context: ViewContext, hosts: FleetHost[]): Map<string, Counts> {
  const all = new Map<string, Counts>();
  for (const host of hosts) {
    for (const [name, probe] of host.probes) {
      const counts = all.get(name) ?? zeroCounts();
      countProbe(counts, context, host, probe);
      all.set(name, counts);
    }
  }
  return all;
}

function acrossFleet(
  context: ViewContext,
  { params, query }: Call<'GET /probes/:probe'>,
): Routes['GET /probes/:probe']['reply'] {
  const name = probeNamed(params.probe);
  if (![...context.fleet.hosts()].some(({ probes }) => probes.has(name)))
    throw new Refused(404, `no host has a probe named ${name}`);
  const counts = zeroCounts();
  const units = new Map<string, string | undefined>();
  const rows = selectHosts(context, query).flatMap((host) => {
    const probe = host.probes.get(name);
    if (probe === undefined) return [];
    const status = currentStatus(context, host, probe);
    countProbe(counts, context, host, probe);
    const all = probe.current?.samples ?? [];
    for (const sample of all) units.set(sample.name, sample.unit);
    const samples = query.name === undefined ? all : all.filter((sample) => sample.name === query.name);
    const rank = query.name === undefined ? severity(status) : highest(samples);
    return [
      { rank, row: { ...cellOf(context, host, probe), ...historyRangeOf(host, probe), host: host.name, samples } },
    ];
  });
  rows.sort((a, b) => b.rank - a.rank);
  const columns: ListColumns<ProbeOnHost> = {
    ...CELL_COLUMNS,
    host: ({ host }) => host,
    value: {
      text: ({ samples }) => samples.map(({ labels }) => labelsText(labels)).join(' '),
      order: ({ samples }) => (samples.length === 0 ? undefined : highest(samples)),
    },
  };
  return {
    ...listOf(
      rows.map(({ row }) => row),
      columns,
      query,
    ),
    counts,
    samples: Array.from(units, ([sample, unit]) => ({ name: sample, unit })),
  };
}

function highest(samples: Sample[]): number {
  return samples.reduce((most, { value }) => Math.max(most, value), -Number.MAX_VALUE);
}
