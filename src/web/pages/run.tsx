import type { VNode } from 'preact';
import { printable, printableLines } from '../../base/text/printable.ts';
import { formatDuration, HOUR } from '../../base/text/quantity.ts';
import { labelsText, valueText } from '../../model/api/labels.ts';
import { type Result, seriesKey } from '../../model/result.ts';
import { ChangeList } from '../parts/changes.tsx';
import { seriesText } from '../parts/format.ts';
import { Card, Facts, Page } from '../parts/page.tsx';
import { Await, Notice } from '../parts/states.tsx';
import { StatusLabel } from '../parts/status.tsx';
import { type Column, Table } from '../parts/table.tsx';
import { Moment } from '../parts/time.tsx';
import { urlOf } from '../state/api.ts';
import { useSearch } from '../state/location.ts';
import { hostPath, probePath } from '../state/paths.ts';
import { useQuery } from '../state/query.ts';
import { Failure, placeText } from './run-failure.tsx';

const ROUTE = 'GET /hosts/:host/probes/:probe/results/:run_id';

function Part<Row>({ title, rows, columns }: { title: string; rows?: Row[]; columns: Column<Row>[] }): VNode | null {
  return rows === undefined || rows.length === 0 ? null : (
    <Card title={title}>
      <Table label={title} rows={rows} columns={columns} />
    </Card>
  );
}

function Attempts({ run }: { run: Result }): VNode {
  const earlier = run.earlier_attempts ?? [];
  const last = {
    kind: run.error?.kind ?? run.outcome,
    message: run.error?.message ?? run.message,
    duration_ms: run.last_attempt_ms,
    stderr: run.error?.stderr,
  };
  const rows = earlier.length === 0 ? [] : [...earlier, last];
  return (
    <Part
      title="Attempts"
      rows={rows.map((attempt, index) => ({ ...attempt, number: run.attempts - earlier.length + index }))}
      columns={[
        { title: 'Attempt', kind: 'name', cell: ({ number }) => number },
        { title: 'Ended with', cell: ({ kind }) => <code>{kind}</code> },
        {
          title: 'Message',
          kind: 'text',
          cell: ({ message, stderr }) => (
            <>
              {printable(message)}
              {stderr && <pre>{printableLines(stderr.trimEnd())}</pre>}
            </>
          ),
        },
        {
          title: 'Took',
          kind: 'number',
          cell: ({ duration_ms }) => (duration_ms === undefined ? 'not recorded' : formatDuration(duration_ms)),
        },
      ]}
    />
  );
}

function RunBody({ run }: { run: Result }): VNode {
  return (
    <>
      <div class="card">
        <Facts
          facts={{
            Started: <Moment time={run.time} />,
            Outcome: run.outcome,
            Attempts: run.attempts,
            Took: formatDuration(run.duration_ms),
            'Run id': <code>{printable(run.run_id)}</code>,
          }}
        />
      </div>
      {run.truncated && <Notice>The output passed a limit, and its end was dropped.</Notice>}
      {run.error && <Failure error={run.error} isJob={run.job} />}
      <Part
        title="Findings"
        rows={run.findings?.filter(() => run.error === undefined)}
        columns={[
          { title: 'Status', cell: ({ status }) => <StatusLabel status={status} /> },
          { title: 'Series', cell: seriesText },
          { title: 'Message', kind: 'text', cell: ({ message }) => printable(message) },
        ]}
      />
      <Part
        title="Steps"
        rows={run.steps}
        columns={[
          {
            title: 'Result',
            cell: ({ status }) => (
              <StatusLabel status={status === 'OK' ? 'ok' : 'crit'} text={status === 'OK' ? 'OK' : 'Failed'} />
            ),
          },
          { title: 'Step', kind: 'text', cell: ({ name }) => printable(name) },
          { title: 'Exit code', kind: 'number', cell: ({ exit_code }) => exit_code },
        ]}
      />
      <Part
        title="Warnings"
        rows={run.warnings}
        columns={[
          { title: 'Message', kind: 'text', cell: ({ message }) => printable(message) },
          { title: 'Where', cell: (warning) => <code>{placeText(warning)}</code> },
          { title: 'Exit code', kind: 'number', cell: ({ exit_code }) => exit_code },
        ]}
      />
      <Attempts run={run} />
      <Part
        title="Samples"
        rows={run.samples}
        columns={[
          {
            title: 'Sample',
            kind: 'name',
            cell: (sample) => <span title={seriesKey(sample)}>{printable(sample.name)}</span>,
          },
          { title: 'Labels', kind: 'text', cell: ({ labels }) => labelsText(labels) },
          {
            title: 'Value',
            kind: 'number',
            cell: ({ value, unit }) => <span title={`${value}`}>{valueText(value, unit)}</span>,
          },
        ]}
      />
      <Part
        title="Samples that the metrics store did not return"
        rows={run.moved_samples}
        columns={[
          { title: 'Sample', kind: 'name', cell: ({ name }) => printable(name) },
          { title: 'Labels', kind: 'text', cell: ({ labels }) => labelsText(labels) },
        ]}
      />
      {run.changes && (
        <Card title="Changes since the previous report">
          <div class="evidence">
            <ChangeList changes={run.changes} />
          </div>
        </Card>
      )}
      {run.report && (
        <Card title="Report">
          <div class="evidence">
            <pre>{printableLines(JSON.stringify(run.report, null, 2))}</pre>
          </div>
        </Card>
      )}
    </>
  );
}

export function RunPage({ host, probe, id }: { host: string; probe: string; id: string }): VNode {
  const input = { host, probe, run_id: id, time: useSearch().time };
  const loaded = useQuery(ROUTE, input, { host, minIntervalMs: HOUR });
  const run = loaded.data;
  return (
    <Page
      title={`Run of ${probe}`}
      trail={[
        ['Hosts', '/hosts'],
        [host, hostPath(host)],
        [probe, probePath(host, probe)],
      ]}
      badge={run && <StatusLabel status={run.status} text={run.outcome === 'failure' ? 'Failed' : undefined} />}
      lead={run && printableLines(run.message)}
      actions={
        <a class="button" href={urlOf(ROUTE, input)}>
          JSON
        </a>
      }
    >
      <Await of={loaded}>{(data) => <RunBody run={data} />}</Await>
    </Page>
  );
}
