import type { ComponentChildren, VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { counted, SECOND } from '../../base/text/quantity.ts';
import { valueText } from '../../model/api/labels.ts';
import type { InventoryRow } from '../../model/api/types.ts';
import { ChangeList } from '../parts/changes.tsx';
import { Filters, useFilter } from '../parts/filters.tsx';
import { Icon } from '../parts/icon.tsx';
import { NoHosts } from '../parts/join.tsx';
import { HostLink } from '../parts/links.tsx';
import { PagedTable } from '../parts/list.tsx';
import { Page, Tabs } from '../parts/page.tsx';
import { Empty } from '../parts/states.tsx';
import type { Column } from '../parts/table.tsx';
import { Ago, Moment } from '../parts/time.tsx';
import { withSearch } from '../state/address.ts';
import { urlOf } from '../state/api.ts';
import { runPath } from '../state/paths.ts';
import { useQuery } from '../state/query.ts';

const PACE = { minIntervalMs: 5 * SECOND };

function twoLines(first = '', second = ''): VNode | undefined {
  if (first === '' && second === '') return undefined;
  return (
    <span class="two-lines">
      {printable(first)} <small>{printable(second)}</small>
    </span>
  );
}

const COLUMNS: Column<InventoryRow>[] = [
  { title: 'Host', kind: 'name', sort: 'host', cell: ({ host }) => <HostLink host={host} /> },
  { title: 'Address', sort: 'address', cell: ({ address = '' }) => printable(address) },
  { title: 'System', sort: 'system', cell: ({ os, kernel }) => twoLines(os, kernel) },
  {
    title: 'Machine',
    sort: 'machine',
    cell: ({ vendor, product, serial }) => twoLines([vendor, product].filter(Boolean).join(' '), serial),
  },
  {
    title: 'CPU',
    sort: 'cpu',
    cell: ({ cpu, cpu_threads }) => twoLines(cpu, cpu_threads ? counted(cpu_threads, 'thread') : ''),
  },
  {
    title: 'Memory',
    sort: '-memory',
    kind: 'number',
    cell: ({ memory_bytes }) => memory_bytes && valueText(memory_bytes, 'B'),
  },
  {
    title: 'Disks',
    sort: '-disks',
    kind: 'number',
    cell: ({ disk_bytes }) => disk_bytes && valueText(disk_bytes, 'B'),
  },
  { title: 'Reported', sort: '-time', kind: 'number', cell: ({ time }) => (time ? <Ago time={time} /> : 'never') },
];

type FrameProps = { csv: 'GET /inventory.csv' | 'GET /inventory/changes.csv'; children: ComponentChildren };

function InventoryFrame({ csv: route, children }: FrameProps): VNode {
  const { search: q, sort, group, host } = useFilter();
  const csv = (
    <a class="button" href={urlOf(route, { search: q, sort, group, host })} download>
      <Icon name="download" /> Export CSV
    </a>
  );
  return (
    <Page title="Inventory" actions={csv}>
      <Filters of="the inventory">
        <Tabs
          label="Inventory"
          tabs={[
            ['Current', withSearch('/inventory', { q, group, host })],
            ['Changes', withSearch('/inventory/changes', { q, group, host })],
          ]}
        />
      </Filters>
      <div class="card">{children}</div>
    </Page>
  );
}

export function InventoryPage(): VNode {
  const inventory = useQuery('GET /inventory', useFilter(), PACE);
  return (
    <InventoryFrame csv="GET /inventory.csv">
      <PagedTable of={inventory} empty={<NoHosts />} label="Inventory" rowKey={({ host }) => host} columns={COLUMNS} />
    </InventoryFrame>
  );
}

export function ChangesPage(): VNode {
  const changes = useQuery('GET /inventory/changes', useFilter(), PACE);
  const empty = (
    <Empty icon="inventory" title="Nothing has changed">
      When a host's system or hardware differs from its previous report, the difference appears here.
    </Empty>
  );
  return (
    <InventoryFrame csv="GET /inventory/changes.csv">
      <PagedTable
        of={changes}
        empty={empty}
        label="Changes"
        rowKey={({ run_id }) => run_id}
        columns={[
          { title: 'Host', kind: 'name', sort: 'host', cell: ({ host }) => <HostLink host={host} /> },
          { title: 'Changes', kind: 'text', sort: 'changes', cell: (row) => <ChangeList changes={row.changes} /> },
          {
            title: 'Reported',
            kind: 'number',
            sort: '-time',
            cell: (row) => (
              <a href={runPath(row.host, row.probe, row)}>
                <Moment time={row.time} />
              </a>
            ),
          },
        ]}
      />
    </InventoryFrame>
  );
}
