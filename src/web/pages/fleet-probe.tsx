import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { printable } from '../../base/text/printable.ts';
import { labelsText, valueText } from '../../model/api/labels.ts';
import type { ProbeOnHost } from '../../model/api/types.ts';
import { DefaultRange, RangePicker, refreshIntervalFor, useChartPeriod } from '../charts/range.tsx';
import { SampleChart } from '../charts/sample-chart.tsx';
import { mainSample, reaches } from '../charts/samples.ts';
import { defaultRange } from '../charts/zoom.ts';
import { Choice, Filters, useFilter } from '../parts/filters.tsx';
import { Paged } from '../parts/list.tsx';
import { Card, Page } from '../parts/page.tsx';
import { Running } from '../parts/running.tsx';
import { Empty } from '../parts/states.tsx';
import { CellLabel, StatusCounts } from '../parts/status.tsx';
import { Table } from '../parts/table.tsx';
import { Ago } from '../parts/time.tsx';
import { withSearch } from '../state/address.ts';
import { now } from '../state/clock.ts';
import { usePeriod, useSearch } from '../state/location.ts';
import { probePath } from '../state/paths.ts';
import { useQuery } from '../state/query.ts';

const CHARTED_HOSTS = 8;

function FleetChart({ probe, name, rows }: { probe: string; name: string; rows: ProbeOnHost[] }): VNode {
  const period = useChartPeriod();
  const input = {
    probe,
    name,
    hosts: rows
      .map(({ host }) => host)
      .sort()
      .join(','),
    ...period,
  };
  const newest = rows.filter(({ samples }) => samples.some((sample) => sample.name === name));
  const chart = useQuery('GET /probes/:probe/series', input, {
    minIntervalMs: refreshIntervalFor(period),
    isComplete: (loaded) => reaches(loaded, newest),
  });
  return <SampleChart of={chart} probe={probe} name={name} newest={rows} byHost />;
}

function Highest({ row, name }: { row: ProbeOnHost; name: string }): VNode | null {
  const [top] = row.samples.filter((sample) => sample.name === name).sort((a, b) => b.value - a.value);
  return top === undefined ? null : (
    <>
      <span class="muted">{labelsText(top.labels)}</span> <strong>{valueText(top.value, top.unit)}</strong>
    </>
  );
}

export function FleetProbePage({ probe }: { probe: string }): VNode {
  const period = usePeriod();
  const { name: chosen, sort } = useSearch();
  // Kept in state because the order by value needs it before the next reply has come.
  const [usual, setUsual] = useState<string>();
  const order = sort?.endsWith('value') ? (chosen ?? usual) : undefined;
  const loaded = useQuery('GET /probes/:probe', {
    probe,
    ...useFilter(),
    name: order,
  });
  const { items = [], samples = [], counts } = loaded.data ?? {};
  const first = mainSample(samples);
  useEffect(() => setUsual(first), [first]);
  const name = chosen ?? first;
  const names = [...new Set([first ?? '', ...samples.map((sample) => sample.name)])];
  const hosts = items.slice(0, CHARTED_HOSTS);
  const scope = items.length > hosts.length ? ` on the first ${hosts.length} hosts below` : '';
  return (
    <Page title={probe} trail={[['Probes', '/probes']]} badge={counts && <StatusCounts counts={counts} />}>
      <Filters of="hosts">
        {name && <Choice name="name" label="Sample" options={names.map((one) => [one, one])} />}
      </Filters>
      {name && hosts.length > 0 && (
        <DefaultRange.Provider value={defaultRange(items, now())}>
          <Card title={printable(name) + scope} aside={<RangePicker />}>
            <FleetChart probe={probe} name={name} rows={hosts} />
          </Card>
        </DefaultRange.Provider>
      )}
      <div class="card">
        <Paged of={loaded} empty={<Empty icon="probes" title="No host has this probe switched on" />}>
          {() => (
            <Table
              label="Hosts"
              rows={items}
              rowKey={({ host }) => host}
              columns={[
                {
                  title: 'Host',
                  sort: 'host',
                  kind: 'name',
                  cell: ({ host }) => (
                    <a class="name" href={withSearch(probePath(host, probe), period)}>
                      {printable(host)}
                    </a>
                  ),
                },
                { title: 'Status', sort: 'status', cell: (row) => <CellLabel cell={row} /> },
                {
                  title: 'Message',
                  sort: 'message',
                  kind: 'text',
                  cell: (row) => (
                    <>
                      <span class="message">{printable(row.message)}</span>
                      <Running cell={row} />
                    </>
                  ),
                },
                name !== undefined && {
                  title: printable(name),
                  sort: '-value',
                  kind: 'number',
                  cell: (row) => <Highest row={row} name={name} />,
                },
                { title: 'Last run', sort: '-time', kind: 'number', cell: ({ time }) => time && <Ago time={time} /> },
              ]}
            />
          )}
        </Paged>
      </div>
    </Page>
  );
}
