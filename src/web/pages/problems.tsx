import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { counted } from '../../base/text/quantity.ts';
import { KIND_LABELS } from '../../model/api/labels.ts';
import type { Counts, Overview, ProblemKind } from '../../model/api/types.ts';
import { FillingTable } from '../parts/filling.tsx';
import { Choice, Filters, OnlyOne, useFilter } from '../parts/filters.tsx';
import { NoHosts } from '../parts/join.tsx';
import { Paged } from '../parts/list.tsx';
import { Card, Page } from '../parts/page.tsx';
import { ProblemList } from '../parts/problems.tsx';
import { Empty } from '../parts/states.tsx';
import { ShareBar, StatusCounts, total } from '../parts/status.tsx';
import { withSearch } from '../state/address.ts';
import { isCortex } from '../state/api.ts';
import { useFleet } from '../state/fleet.ts';
import { useSearch } from '../state/location.ts';
import { useQuery } from '../state/query.ts';

const ORDERS = {
  '': 'Most pressing first',
  '-since': 'Newest first',
  since: 'Oldest first',
  host: 'By host',
  probe: 'By probe',
};

function Tile({ title, path, counts }: { title: string; path: string; counts: Counts }): VNode {
  return (
    <a class="card tile" href={path}>
      <span class="muted">{title}</span>
      <strong>{total(counts).toLocaleString()}</strong>
      <ShareBar counts={counts} />
      <StatusCounts counts={counts} />
    </a>
  );
}

function Tiles({ overview }: { overview: Overview }): VNode {
  const { group, host } = useSearch();
  const { hosts, probes, problems, unhandled, silent_hosts } = overview;
  const handled = (problems.total ?? problems.items.length) - unhandled;
  const unmeasured = probes.unknown;
  const notes = [
    silent_hosts > 0 && counted(silent_hosts, 'silent host'),
    handled > 0 && `${handled} more acknowledged or silenced`,
  ];
  return (
    <div class="tiles">
      <div class="card tile">
        <span class="muted">Needing attention</span>
        <strong>{unhandled.toLocaleString()}</strong>
        <span class="muted tile-note">
          {notes.filter(Boolean).join(', ') ||
            (unhandled > 0 ? 'None acknowledged yet' : unmeasured > 0 ? 'Some have no result yet' : 'All clear')}
        </span>
      </div>
      {isCortex() && <Tile title="Hosts" path={withSearch('/hosts', { group, host })} counts={hosts} />}
      <Tile title="Probes" path={withSearch('/probes', { group, host })} counts={probes} />
    </div>
  );
}

export function ProblemsPage(): VNode {
  const filter = useFilter();
  const { group, host } = filter;
  const { kind, probe, silence } = useSearch();
  const fleet = useFleet();
  const overview = useQuery('GET /overview', { group, host }).data;
  const problems = useQuery('GET /problems', {
    ...filter,
    probe,
    silence,
    kind: kind as ProblemKind | undefined,
    limit: 50,
  });
  if (fleet !== undefined && total(fleet.hosts) === 0) {
    return (
      <Page title="Welcome">
        <div class="card">
          <NoHosts />
        </div>
      </Page>
    );
  }
  const filters = (
    <Filters of="problems">
      <Choice name="kind" label="Kind of problem" options={[['', 'All kinds'], ...Object.entries(KIND_LABELS)]} />
      <Choice name="sort" label="Order" options={Object.entries(ORDERS)} />
      <OnlyOne name="silence" text="Covered by one silence" />
    </Filters>
  );
  const allWell = (
    <Empty icon="check" title="No problems">
      {overview?.probes.unknown === 0
        ? 'Every probe is on time, and has found nothing wrong.'
        : 'Nothing wrong has been found so far.'}
    </Empty>
  );
  return (
    <Page title="Problems" actions={filters}>
      {overview && <Tiles overview={overview} />}
      <Card title={probe === undefined ? 'Open problems' : `Open problems of ${printable(probe)}`}>
        <Paged of={problems} empty={allWell}>
          {({ items }) => <ProblemList problems={items} />}
        </Paged>
      </Card>
      {overview && overview.filling.length > 0 && (
        <Card title="What fills up next" aside={<a href={withSearch('/filling', { group, host })}>All forecasts</a>}>
          <FillingTable rows={overview.filling} />
        </Card>
      )}
    </Page>
  );
}
