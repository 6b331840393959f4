import type { Counts, Overview, Routes } from '../../../model/api/types.ts';
import { severity } from '../../../model/result.ts';
import type { FleetHost } from '../../fleet.ts';
import { iso } from '../../iso-time.ts';
import { Refused } from '../../refusal.ts';
import { fillingOf } from '../../views/filling.ts';
import { cellOf, cellsOf, detailOf, noCounts, presentStatus, reachOf, summaryOf } from '../../views/hosts.ts';
import { isHandled, problemsOf } from '../../views/problems.ts';
import { byText, findHost, probeNamed, type Site, selectHosts } from '../../views/site.ts';
import { pageOf } from '../paging.ts';
import type { Call, Handlers } from '../serve.ts';

type Keys = `GET /${'overview' | 'problems' | 'hosts' | 'hosts/:host' | 'probes' | 'probes/:probe' | 'filling'}`;

/** The present, which is all in memory. */
export function statusHandlers(site: Site): Handlers<Keys> {
  return {
    'GET /overview': ({ query, now }) => overview(site, selectHosts(site, query), now),
    'GET /problems': ({ query, now }) => {
      const probe = query.probe && probeNamed(query.probe);
      const problems = problemsOf(site, selectHosts(site, query), now).filter(
        (problem) => (probe === undefined || problem.probe === probe) && problem.kind === (query.kind ?? problem.kind),
      );
      return pageOf(problems, query);
    },
    'GET /hosts': ({ query }) => grid(site, query),
    'GET /hosts/:host': ({ params, now }) => detailOf(site, findHost(site, params.host), now),
    'GET /probes': ({ query }) => {
      const probes = [...countProbes(site, selectHosts(site, query))].map(([probe, counts]) => ({ probe, counts }));
      return pageOf(
        probes.sort((a, b) => byText(a.probe, b.probe)),
        query,
      );
    },
    'GET /probes/:probe': (call) => acrossFleet(site, call),
    'GET /filling': ({ query }) => pageOf(fillingOf(site, selectHosts(site, query)), query),
  };
}

function overview(site: Site, hosts: FleetHost[], now: number): Overview {
  const counts = { hosts: noCounts(), probes: noCounts() };
  for (const host of hosts) {
    counts.hosts[site.watcher.condition(host.name).status]++;
    for (const probe of host.probes.values()) counts.probes[presentStatus(site, host, probe)]++;
  }
  const groups = new Map<string, number>();
  for (const host of site.fleet.hosts()) {
    if (host.state !== 'retired') for (const group of host.groups) groups.set(group, (groups.get(group) ?? 0) + 1);
  }
  const problems = problemsOf(site, hosts, now);
  return {
    time: iso(now),
    ...counts,
    silent_hosts: problems.filter(({ kind }) => kind === 'silent').length,
    problems: pageOf(problems, { limit: 50 }),
    unhandled: problems.filter((problem) => !isHandled(problem)).length,
    filling: fillingOf(site, hosts).slice(0, 5),
    groups: [...groups].map(([name, count]) => ({ name, hosts: count })).sort((a, b) => byText(a.name, b.name)),
    troubles: site.troubles(),
  };
}

function grid(site: Site, query: Routes['GET /hosts']['query']): Routes['GET /hosts']['reply'] {
  const rank = ({ name }: FleetHost): number => severity(site.watcher.condition(name).status);
  const hosts = selectHosts(site, query, query.state === 'retired').filter(
    (host) =>
      host.state === (query.state ?? host.state) &&
      (query.status === undefined || rank(host) === severity(query.status)),
  );
  if (query.sort !== 'name') hosts.sort((a, b) => rank(b) - rank(a));
  const page = pageOf(hosts, query);
  return {
    ...page,
    items: page.items.map((host) => ({ ...summaryOf(site, host), cells: cellsOf(site, host) })),
    probes: [...new Set(page.items.flatMap(({ probes }) => [...probes.keys()]))].sort(),
  };
}

function countProbes(site: Site, hosts: FleetHost[]): Map<string, Counts> {
  const all = new Map<string, Counts>();
  for (const host of hosts) {
    for (const [name, probe] of host.probes) {
      const counts = all.get(name) ?? noCounts();
      counts[presentStatus(site, host, probe)]++;
      all.set(name, counts);
    }
  }
  return all;
}

function acrossFleet(site: Site, { params, query }: Call<'GET /probes/:probe'>): Routes['GET /probes/:probe']['reply'] {
  const name = probeNamed(params.probe);
  if (![...site.fleet.hosts()].some(({ probes }) => probes.has(name)))
    throw new Refused(404, `no host has a probe named ${name}`);
  const counts = noCounts();
  const units = new Map<string, string | undefined>();
  const rows = selectHosts(site, query).flatMap((host) => {
    const probe = host.probes.get(name);
    if (probe === undefined) return [];
    const status = presentStatus(site, host, probe);
    counts[status]++;
    const all = probe.current?.samples ?? [];
    for (const sample of all) units.set(sample.name, sample.unit);
    const samples = query.name === undefined ? all : all.filter((sample) => sample.name === query.name);
    const rank =
      query.name === undefined
        ? severity(status)
        : samples.reduce((most, { value }) => Math.max(most, value), -Number.MAX_VALUE);
    return [{ host, probe, samples, rank }];
  });
  const page = pageOf(
    rows.sort((a, b) => b.rank - a.rank),
    query,
  );
  return {
    ...page,
    items: page.items.map(({ host, probe, samples }) => ({
      ...cellOf(site, host, probe),
      ...reachOf(host, probe),
      host: host.name,
      samples,
    })),
    counts,
    samples: Array.from(units, ([sample, unit]) => ({ name: sample, unit })),
  };
}
