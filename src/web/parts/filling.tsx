import type { VNode } from 'preact';
import { HOUR } from '../../base/text/quantity.ts';
import { labelsText, valueText } from '../../model/api/labels.ts';
import type { Filling } from '../../model/api/types.ts';
import { probePath } from '../state/paths.ts';
import { durationText, roughTimeText } from './format.ts';
import { HostLink } from './links.tsx';
import { Table } from './table.tsx';
import { Ago } from './time.tsx';

function Meter({ percent }: { percent: number }): VNode {
  return (
    <span class="meter">
      <span aria-hidden="true">
        <span style={{ width: `${Math.max(0, Math.min(100, percent))}%` }} />
      </span>
      {valueText(percent, '%')}
    </span>
  );
}

function timeLeft({ hours_until_full: hours, used_percent: used = 0 }: Filling): string {
  if (hours > 0) return durationText(hours * HOUR);
  return used >= 100 ? 'full' : 'may be full';
}

function Measured({ row }: { row: Filling }): VNode {
  return (
    <>
      {row.stale && <span class="tag">stale</span>} <Ago time={row.measured_at} />
    </>
  );
}

/** Only a page's main table can be sorted, since the order is in its address. */
export function FillingTable({ rows, isSortable }: { rows: Filling[]; isSortable?: boolean }): VNode {
  const sort = (column: string): string | undefined => (isSortable ? column : undefined);
  return (
    <Table
      label="What fills up next"
      rows={rows}
      rowKey={({ host, probe, labels }) => JSON.stringify([host, probe, labels])}
      columns={[
        { title: 'Host', sort: sort('host'), kind: 'name', cell: ({ host }) => <HostLink host={host} /> },
        {
          title: 'Mount',
          sort: sort('mount'),
          kind: 'text',
          cell: ({ host, probe, labels }) => <a href={probePath(host, probe)}>{labelsText(labels) || probe}</a>,
        },
        {
          title: 'Used',
          sort: sort('used'),
          cell: ({ used_percent }) => used_percent !== undefined && <Meter percent={used_percent} />,
        },
        {
          title: 'Free',
          sort: sort('free'),
          kind: 'number',
          cell: ({ available_bytes }) => available_bytes !== undefined && valueText(available_bytes, 'B'),
        },
        {
          title: 'Full in',
          sort: sort('full'),
          kind: 'number',
          cell: (row) => <strong>{timeLeft(row)}</strong>,
        },
        { title: 'Full at', kind: 'number', cell: ({ full_at }) => roughTimeText(full_at) },
        { title: 'Measured', kind: 'number', cell: (row) => <Measured row={row} /> },
      ]}
    />
  );
}
