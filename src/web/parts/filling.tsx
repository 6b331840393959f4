import type { VNode } from 'preact';
import { HOUR } from '../../base/text/quantity.ts';
import { labelsText, valueText } from '../../model/api/labels.ts';
import type { Filling } from '../../model/api/types.ts';
import { probePath } from '../state/paths.ts';
import { durationText, roughTimeText } from './format.ts';
import { HostLink } from './links.tsx';
import { Table } from './table.tsx';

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

export function FillingTable({ rows }: { rows: Filling[] }): VNode {
  return (
    <Table
      label="What fills up next"
      rows={rows}
      rowKey={({ host, probe, labels }) => JSON.stringify([host, probe, labels])}
      columns={[
        { title: 'Host', kind: 'name', cell: ({ host }) => <HostLink host={host} /> },
        {
          title: 'Mount',
          kind: 'text',
          cell: ({ host, probe, labels }) => <a href={probePath(host, probe)}>{labelsText(labels) || probe}</a>,
        },
        { title: 'Used', cell: ({ used_percent }) => used_percent !== undefined && <Meter percent={used_percent} /> },
        {
          title: 'Free',
          kind: 'number',
          cell: ({ available_bytes }) => available_bytes !== undefined && valueText(available_bytes, 'B'),
        },
        {
          title: 'Full in',
          kind: 'number',
          cell: (row) => <strong>{durationText(row.hours_until_full * HOUR)}</strong>,
        },
        { title: 'Full at', kind: 'number', cell: ({ full_at }) => roughTimeText(full_at) },
      ]}
    />
  );
}
