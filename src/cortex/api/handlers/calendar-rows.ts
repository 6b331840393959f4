import type { ListColumns } from '../../../model/api/list.ts';
import { severity } from '../../../model/result.ts';
import { needsCatchUp } from '../../../model/schedule/due.ts';
import { hasPeriod } from '../../../model/schedule/schedule.ts';
import type { FleetHost, FleetProbe } from '../../fleet.ts';
import { byText, probeNamed, selectHosts, type ViewContext } from '../../views/context.ts';
import { currentStatus } from '../../views/hosts.ts';
import { selectRows } from '../paging.ts';
import type { Call } from '../serve.ts';

export interface HostAndProbe {
  host: FleetHost;
  probe: FleetProbe;
}

/** The calendar's rows, those in trouble first, and the names of the probes that it could be narrowed to. */
export function calendarRows(
  context: ViewContext,
  query: Call<'GET /checkpoints'>['query'],
  now: number,
): { rows: HostAndProbe[]; probes: string[] } {
  const all = selectHosts(context, query).flatMap((host) =>
    [...host.probes.values()].sort((a, b) => byText(a.config.name, b.config.name)).map((probe) => ({ host, probe })),
  );
  const periodic = all.filter(
    ({ probe: { config } }) => hasPeriod(config.timing) || config.timing.oncePer !== undefined,
  );
  const only = query.probe && probeNamed(query.probe);
  const isOwed = ({ host, probe }: HostAndProbe): boolean =>
    probe.history.period?.state === 'missed' ||
    needsCatchUp(probe.config.timing, probe.history, now + (host.skewMs ?? 0));
  const columns: ListColumns<HostAndProbe> = {
    host: ({ host }) => host.name,
    probe: ({ probe }) => probe.config.name,
    trouble: (row) => -(isOwed(row) ? 10 : 0) - severity(currentStatus(context, row.host, row.probe)),
  };
  const rows = (only === undefined ? periodic : all.filter(({ probe }) => probe.config.name === only)).filter(
    (row) => query.state !== 'owed' || isOwed(row),
  );
  return {
    rows: selectRows(rows, columns, { ...query, sort: query.sort ?? 'trouble' }),
    probes: [...new Set(periodic.map(({ probe }) => probe.config.name))].sort(),
  };
}
