import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { formatDuration } from '../../base/text/quantity.ts';
import { STATUS_LABELS } from '../../model/api/labels.ts';
import type { Chart, HostProbe } from '../../model/api/types.ts';
import type { Outcome, Status } from '../../model/result.ts';
import { ChartGap } from '../charts/gap.tsx';
import { InView } from '../charts/in-view.tsx';
import { newestOf } from '../charts/legend-rules.ts';
import { DefaultRange, RangePicker, refreshIntervalFor, useChartPeriod } from '../charts/range.tsx';
import { SampleChart } from '../charts/sample-chart.tsx';
import { bySample, mainSample, reaches } from '../charts/samples.ts';
import { defaultRange } from '../charts/zoom.ts';
import { RunNow } from '../controls/host.tsx';
import { askSilence } from '../controls/silence.tsx';
import { Choice } from '../parts/filters.tsx';
import { Paged } from '../parts/list.tsx';
import { Card, Facts, Page } from '../parts/page.tsx';
import { ProblemList } from '../parts/problems.tsx';
import { Await, Empty, Notice } from '../parts/states.tsx';
import { CellLabel, StatusLabel } from '../parts/status.tsx';
import { Table } from '../parts/table.tsx';
import { Ago, Moment } from '../parts/time.tsx';
import { withSearch } from '../state/address.ts';
import { isAdmin, isCortex } from '../state/api.ts';
import { now } from '../state/clock.ts';
import { usePeriod, useSearch } from '../state/location.ts';
import { fleetProbePath, hostPath, runPath } from '../state/paths.ts';
import { type Loaded, useQuery } from '../state/query.ts';

type Subject = { host: string; probe: string };

const OUTCOMES = {
  '': 'Any outcome',
  success: 'Success',
  failure: 'Failure',
  skipped: 'Skipped',
  interrupted: 'Interrupted',
};

function SampleCharts({ host, probe, cell }: Subject & { cell?: HostProbe }): VNode {
  const period = useChartPeriod();
  const newest = cell?.result?.samples?.length ? [{ host, time: cell.time }] : [];
  const pace = {
    host,
    minIntervalMs: refreshIntervalFor(period),
    isComplete: (reply: Loaded<Chart>) => reaches(reply, newest),
  };
  const loaded = useQuery('GET /hosts/:host/probes/:probe/series', { host, probe, ...period }, pace);
  const chart = loaded.data;
  const groups = chart ? [...bySample(chart)] : [];
  if (chart === undefined || groups.length === 0) {
    return (
      <div class="card">
        <ChartGap of={loaded} cell={cell} />
      </div>
    );
  }
  const first = mainSample(chart.series, cell && [...cell.warn, ...cell.crit]);
  groups.sort(([a], [b]) => Number(b === first) - Number(a === first));
  return (
    <div class="charts with-lead">
      {groups.map(([name]) => (
        <InView key={name}>
          <Card title={printable(name)}>
            <SampleChart of={loaded} probe={probe} name={name} newest={newestOf(host, cell)} />
          </Card>
        </InView>
      ))}
      {chart.omitted > 0 && <Notice>{chart.omitted} more series are past the limit, and are not drawn.</Notice>}
    </div>
  );
}

function Runs({ host, probe }: Subject): VNode {
  const { cursor, status, outcome } = useSearch() as { cursor?: string; status?: Status; outcome?: Outcome };
  const input = { host, probe, cursor, status, outcome, ...usePeriod(), limit: 20 };
  const runs = useQuery('GET /hosts/:host/probes/:probe/results', input, { host });
  const choices = (
    <div class="actions">
      <Choice name="status" label="Status" options={[['', 'Any status'], ...Object.entries(STATUS_LABELS)]} />
      <Choice name="outcome" label="Outcome" options={Object.entries(OUTCOMES)} />
    </div>
  );
  return (
    <Card title="Runs" aside={choices}>
      <Paged of={runs} empty={<Empty icon="clock" title="No runs in this range" />}>
        {({ items }) => (
          <Table
            label="Runs"
            rows={items}
            rowKey={({ run_id }) => run_id}
            columns={[
              {
                title: 'Time',
                kind: 'name',
                cell: (run) => (
                  <a href={runPath(host, probe, run)}>
                    <Moment time={run.time} />
                  </a>
                ),
              },
              { title: 'Status', cell: (run) => <StatusLabel status={run.status} /> },
              { title: 'Outcome', cell: (run) => run.outcome },
              { title: 'Message', kind: 'text', cell: (run) => <span class="message">{printable(run.message)}</span> },
              { title: 'Attempts', kind: 'number', cell: (run) => run.attempts },
              { title: 'Took', kind: 'number', cell: (run) => formatDuration(run.duration_ms) },
            ]}
          />
        )}
      </Paged>
    </Card>
  );
}

function Conditions({ lines }: { lines: string[] }): VNode {
  return <code class="lines">{lines.map(printable).join('\n')}</code>;
}

export function HostProbePage({ host, probe }: Subject): VNode {
  const period = usePeriod();
  const loaded = useQuery('GET /hosts/:host', { host }, { host });
  const own = loaded.data?.probes.find((one) => one.probe === probe);
  const problems = loaded.data?.problems.filter((problem) => problem.probe === probe) ?? [];
  const actions = (
    <>
      {isCortex() && (
        <a class="button" href={withSearch(fleetProbePath(probe), period)}>
          Across the fleet
        </a>
      )}
      {isAdmin() && (
        <button type="button" class="button" onClick={() => askSilence({ host, probe })}>
          Silence probe
        </button>
      )}
      {isAdmin() && own && loaded.data?.host.state === 'active' && <RunNow host={host} probe={probe} />}
    </>
  );
  return (
    <Page
      title={probe}
      trail={[
        ['Hosts', '/hosts'],
        [host, withSearch(hostPath(host), period)],
      ]}
      badge={own && <CellLabel cell={own} />}
      lead={own && printable(own.message)}
      actions={actions}
    >
      <Await of={loaded}>
        {() => (
          <DefaultRange.Provider value={defaultRange(own ? [own] : [], now())}>
            {own === undefined ? (
              <Notice>This probe is not switched on in the host's kit. What it stored earlier is shown here.</Notice>
            ) : (
              <div class="card">
                <Facts
                  facts={{
                    Schedule: printable(own.schedule),
                    'Last success': own.last_success ? <Ago time={own.last_success} /> : 'never',
                    'Next run': own.next_run && <Ago time={own.next_run} />,
                    'Warning when': own.warn.length > 0 && <Conditions lines={own.warn} />,
                    'Critical when': own.crit.length > 0 && <Conditions lines={own.crit} />,
                  }}
                />
              </div>
            )}
            {problems.length > 0 && (
              <Card title="Problems">
                <ProblemList problems={problems} />
              </Card>
            )}
            <div class="section-head">
              <h2>Charts</h2>
              <RangePicker />
            </div>
            <SampleCharts host={host} probe={probe} cell={own} />
            <Runs host={host} probe={probe} />
          </DefaultRange.Provider>
        )}
      </Await>
    </Page>
  );
}
