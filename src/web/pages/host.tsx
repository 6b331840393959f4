import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { formatDuration, SECOND } from '../../base/text/quantity.ts';
import { HOST_PROBE_COLUMNS } from '../../model/api/columns.ts';
import { searchRows, sortRows } from '../../model/api/list.ts';
import type { HostDetail, HostProbe } from '../../model/api/types.ts';
import { severity } from '../../model/result.ts';
import { InView } from '../charts/in-view.tsx';
import { newestOf } from '../charts/legend-rules.ts';
import { DefaultRange, RangePicker, refreshIntervalFor, useChartPeriod } from '../charts/range.tsx';
import { SampleChart } from '../charts/sample-chart.tsx';
import { mainSample, reaches } from '../charts/samples.ts';
import { defaultRange } from '../charts/zoom.ts';
import { HostControls, RunNow } from '../controls/host.tsx';
import { askSilence } from '../controls/silence.tsx';
import { SearchBox } from '../parts/filters.tsx';
import { HostState, isUnwatched } from '../parts/host-state.tsx';
import { GroupLinks, HostLink, KitId, ProbeLink } from '../parts/links.tsx';
import { Card, Facts, Page } from '../parts/page.tsx';
import { ProblemList } from '../parts/problems.tsx';
import { Running } from '../parts/running.tsx';
import { SilencesOf } from '../parts/silences.tsx';
import { Await, Empty, NoMatch } from '../parts/states.tsx';
import { CellLabel, StatusLabel } from '../parts/status.tsx';
import { Table } from '../parts/table.tsx';
import { Ago } from '../parts/time.tsx';
import { withSearch } from '../state/address.ts';
import { isAdmin, isCortex } from '../state/api.ts';
import { now } from '../state/clock.ts';
import { usePeriod, useSearch } from '../state/location.ts';
import { probePath, runPath } from '../state/paths.ts';
import { useQuery } from '../state/query.ts';
import { HostsPage } from './hosts.tsx';

function HostFacts({ detail: { host, collects_for } }: { detail: HostDetail }): VNode {
  const { name, skew_ms = 0 } = host;
  const inventory = useQuery('GET /inventory', { host: name }, { host: name, minIntervalMs: 30 * SECOND }).data
    ?.items[0];
  return (
    <div class="card">
      <Facts
        facts={{
          System: inventory?.os && <a href={withSearch('/inventory', { host: name })}>{printable(inventory.os)}</a>,
          Address: printable(host.address ?? ''),
          Groups: host.groups.length > 0 && <GroupLinks groups={host.groups} />,
          Agent: printable(host.agent_version ?? ''),
          Kit:
            host.kit_id &&
            (isCortex() ? (
              <a href={withSearch('/kits', { q: host.kit_id })}>
                <KitId id={host.kit_id} />
              </a>
            ) : (
              <KitId id={host.kit_id} />
            )),
          'Last contact': host.last_contact && <Ago time={host.last_contact} />,
          Clock:
            Math.abs(skew_ms) >= 2 * SECOND &&
            `${formatDuration(Math.abs(skew_ms))} ${skew_ms > 0 ? 'ahead' : 'behind'}`,
          'Collected by': host.collector && <HostLink host={host.collector} />,
          'Collects for': printable(collects_for.join(', ')),
          Checkpoints: <a href={withSearch('/checkpoints', { host: name })}>Calendar</a>,
        }}
      />
    </div>
  );
}

function ProbeTable({ detail: { host, probes } }: { detail: HostDetail }): VNode {
  const { q, sort } = useSearch();
  const period = usePeriod();
  if (probes.length === 0) return <Empty icon="probes" title="No probe is switched on in this host's kit" />;
  const rows = sortRows(searchRows(probes, HOST_PROBE_COLUMNS, q), HOST_PROBE_COLUMNS, sort);
  if (rows.length === 0) return <NoMatch />;
  const lastRun = ({ probe, run_id, time }: HostProbe): VNode | undefined =>
    run_id && time ? (
      <a href={runPath(host.name, probe, { run_id, time }, period)}>
        <Ago time={time} />
      </a>
    ) : undefined;
  return (
    <Table
      label="Probes"
      rows={rows}
      rowKey={({ probe }) => probe}
      columns={[
        {
          title: 'Probe',
          sort: 'probe',
          kind: 'name',
          cell: ({ probe, job }) => (
            <>
              <ProbeLink host={host.name} probe={probe} /> {job && <span class="tag">job</span>}
            </>
          ),
        },
        { title: 'Status', sort: 'status', cell: (probe) => <CellLabel cell={probe} /> },
        {
          title: 'Message',
          kind: 'text',
          sort: 'message',
          cell: (probe) => (
            <>
              <span class="message">{printable(probe.message)}</span>
              <Running cell={probe} />
            </>
          ),
        },
        { title: 'Schedule', sort: 'schedule', cell: ({ schedule }) => printable(schedule) },
        { title: 'Last run', sort: '-time', kind: 'number', cell: lastRun },
        isAdmin() &&
          host.state === 'active' && {
            title: 'Actions',
            kind: 'actions',
            cell: ({ probe }) => <RunNow host={host.name} probe={probe} isSmall />,
          },
      ]}
    />
  );
}

function RunningNow({ detail: { host, probes } }: { detail: HostDetail }): VNode | null {
  const running = probes.filter((probe) => probe.running !== undefined);
  return running.length === 0 ? null : (
    <Card title="Running now">
      <ul>
        {running.map((probe) => (
          <li key={probe.probe} class="run-line">
            <ProbeLink host={host.name} probe={probe.probe} /> <Running cell={probe} />
          </li>
        ))}
      </ul>
    </Card>
  );
}

function HeadlineChart({ host, probe }: { host: string; probe: HostProbe }): VNode {
  const period = useChartPeriod();
  const conditions = [...probe.warn, ...probe.crit];
  const known = mainSample(probe.result?.samples ?? [], conditions);
  const input = { host, probe: probe.probe, name: known, ...period };
  const chart = useQuery('GET /hosts/:host/probes/:probe/series', input, {
    host,
    minIntervalMs: refreshIntervalFor(period),
    isComplete: (loaded) => reaches(loaded, known ? [{ host, time: probe.time }] : []),
  });
  const name = known ?? mainSample(chart.data?.series ?? [], conditions) ?? '';
  const { since, until, hide } = useSearch();
  const title = <a href={withSearch(probePath(host, probe.probe), { since, until, hide })}>{printable(probe.probe)}</a>;
  return (
    <Card title={title} aside={<span class="muted">{printable(name)}</span>}>
      <SampleChart of={chart} probe={probe.probe} name={name} newest={newestOf(host, probe)} cell={probe} />
    </Card>
  );
}

/** A probe that works and gives no numbers has nothing to draw, and a report has its own page. */
function hasChart({ result }: HostProbe): boolean {
  return result?.outcome === 'failure' || (result?.report === undefined && (result?.samples ?? []).length > 0);
}

function HostBody({ detail }: { detail: HostDetail }): VNode {
  const charted = detail.probes
    .filter(hasChart)
    .sort((a, b) => severity(b.status) - severity(a.status) || Number(a.daily) - Number(b.daily));
  return (
    <DefaultRange.Provider value={defaultRange(charted, now())}>
      <HostFacts detail={detail} />
      {detail.problems.length > 0 && (
        <Card title="Problems">
          <ProblemList problems={detail.problems} />
        </Card>
      )}
      {isCortex() && <SilencesOf host={detail.host.name} />}
      <RunningNow detail={detail} />
      {charted.length > 0 && (
        <div class="section-head">
          <h2>Charts</h2>
          <RangePicker />
        </div>
      )}
      <div class="charts">
        {charted.map((probe) => (
          <InView key={probe.probe}>
            <HeadlineChart host={detail.host.name} probe={probe} />
          </InView>
        ))}
      </div>
      <Card title="Probes" aside={<SearchBox of="probes" />}>
        <ProbeTable detail={detail} />
      </Card>
      {isAdmin() && <HostControls detail={detail} />}
    </DefaultRange.Provider>
  );
}

export function HostPage({ host }: { host: string }): VNode {
  const loaded = useQuery('GET /hosts/:host', { host }, { host });
  const detail = loaded.data;
  const badge = detail && (
    <>
      {!isUnwatched(detail.host) && <StatusLabel status={detail.host.status} />}
      <HostState host={detail.host} />
    </>
  );
  const silence = (
    <button type="button" class="button" onClick={() => askSilence({ host })}>
      Silence host
    </button>
  );
  return (
    <Page
      title={detail?.host.name ?? host}
      trail={isCortex() ? [['Hosts', '/hosts']] : undefined}
      badge={badge}
      actions={detail && isAdmin() && detail.host.state !== 'retired' && silence}
    >
      <Await of={loaded}>{(data) => <HostBody detail={data} />}</Await>
    </Page>
  );
}

/** `probe-agent dashboard` has one host, which needs no grid. */
export function OwnHostPage(): VNode {
  const hosts = useQuery('GET /hosts', {});
  return (
    <Await of={hosts}>
      {({ items: [own, other] }) => (own && !other ? <HostPage host={own.name} /> : <HostsPage />)}
    </Await>
  );
}
