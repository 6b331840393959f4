import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import type { Chart, HostProbe } from '../../model/api/types.ts';
import { ChartGap } from '../charts/gap.tsx';
import { InView } from '../charts/in-view.tsx';
import { newestOf } from '../charts/legend-rules.ts';
import { DefaultRange, RangePicker, refreshIntervalFor, useChartPeriod } from '../charts/range.tsx';
import { SampleChart } from '../charts/sample-chart.tsx';
import { bySample, mainSample, reaches } from '../charts/samples.ts';
import { defaultRange } from '../charts/zoom.ts';
import { RunNow } from '../controls/host.tsx';
import { askSilence } from '../controls/silence.tsx';
import { Card, Facts, Page } from '../parts/page.tsx';
import { ProblemList } from '../parts/problems.tsx';
import { RunList } from '../parts/run-list.tsx';
import { Running } from '../parts/running.tsx';
import { SilencesOf } from '../parts/silences.tsx';
import { Await, Notice } from '../parts/states.tsx';
import { CellLabel } from '../parts/status.tsx';
import { Ago } from '../parts/time.tsx';
import { withSearch } from '../state/address.ts';
import { isAdmin, isCortex } from '../state/api.ts';
import { now } from '../state/clock.ts';
import { usePeriod, useSearch } from '../state/location.ts';
import { fleetProbePath, hostPath } from '../state/paths.ts';
import { type Loaded, useQuery } from '../state/query.ts';
import { Failure } from './run-failure.tsx';

type Subject = { host: string; probe: string };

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

function Conditions({ lines }: { lines: string[] }): VNode {
  return <code class="lines">{lines.map(printable).join('\n')}</code>;
}

export function HostProbePage({ host, probe }: Subject): VNode {
  const period = usePeriod();
  const loaded = useQuery('GET /hosts/:host', { host }, { host });
  const own = loaded.data?.probes.find((one) => one.probe === probe);
  const problems = loaded.data?.problems.filter((problem) => problem.probe === probe) ?? [];
  // Whoever comes from a day of the calendar wants that day's runs, not today's result.
  const { day } = useSearch();
  const runs = <RunList host={host} probe={probe} lastRun={own} />;
  const hasCharts = !own?.job || (own.result?.samples ?? []).length > 0;
  const actions = (
    <>
      {isCortex() && (
        <a class="button" href={withSearch(fleetProbePath(probe), period)}>
          Across the fleet
        </a>
      )}
      {isAdmin() && (
        <button type="button" class="button" onClick={() => askSilence({ host, probe })}>
          Silence {own?.job ? 'job' : 'probe'}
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
        [host, hostPath(host)],
      ]}
      badge={own && day === undefined && <CellLabel cell={own} />}
      lead={own && day === undefined && printable(own.message)}
      actions={actions}
    >
      <Await of={loaded}>
        {() => (
          <DefaultRange.Provider value={defaultRange(own ? [own] : [], now())}>
            {day !== undefined && runs}
            {own === undefined ? (
              <Notice>This probe is not switched on in the host's kit. What it stored earlier is shown here.</Notice>
            ) : (
              <div class="card">
                <Facts
                  facts={{
                    Schedule: printable(own.schedule),
                    Now: own.running && <Running cell={own} />,
                    'Last success': own.last_success ? <Ago time={own.last_success} /> : 'never',
                    'Next run': own.next_run && <Ago time={own.next_run} />,
                    'Warning when': own.warn.length > 0 && <Conditions lines={own.warn} />,
                    'Critical when': own.crit.length > 0 && <Conditions lines={own.crit} />,
                  }}
                />
              </div>
            )}
            {problems.length > 0 && day === undefined && (
              <Card title="Problems">
                <ProblemList problems={problems} />
              </Card>
            )}
            {isCortex() && <SilencesOf host={host} probe={probe} />}
            {own?.job && own.result?.error && day === undefined && <Failure error={own.result.error} isJob />}
            <div class="section-head">
              <h2>{hasCharts ? 'Charts and runs' : 'History'}</h2>
              <RangePicker />
            </div>
            {hasCharts && <SampleCharts host={host} probe={probe} cell={own} />}
            {day === undefined && runs}
          </DefaultRange.Provider>
        )}
      </Await>
    </Page>
  );
}
