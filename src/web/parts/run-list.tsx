import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { formatDuration, MINUTE } from '../../base/text/quantity.ts';
import { STATUS_LABELS } from '../../model/api/labels.ts';
import type { Outcome, Status } from '../../model/result.ts';
import { rangeOf, showPeriod, useChartPeriod } from '../charts/range.tsx';
import { closedPeriod, fixedPeriod } from '../charts/zoom.ts';
import { readTimeField } from '../controls/fields.tsx';
import { usePeriod, useSearch } from '../state/location.ts';
import { runPath } from '../state/paths.ts';
import { useQuery } from '../state/query.ts';
import { Choice } from './filters.tsx';
import { dayText } from './format.ts';
import { PagedTable } from './list.tsx';
import { Card } from './page.tsx';
import { Empty } from './states.tsx';
import { StatusLabel } from './status.tsx';
import { Ago, Moment } from './time.tsx';

const OUTCOMES = {
  '': 'Any outcome',
  success: 'Success',
  failure: 'Failure',
  skipped: 'Skipped',
  interrupted: 'Interrupted',
};

/** Moves the range so that it ends with a chosen minute, whose run is then the first of the list. */
function GoToTime(): VNode {
  const period = useChartPeriod();
  function go(event: SubmitEvent): void {
    event.preventDefault();
    const { since, until } = rangeOf(period);
    const end = readTimeField(String(new FormData(event.currentTarget as HTMLFormElement).get('time'))) + MINUTE - 1;
    showPeriod(fixedPeriod({ since: end - (until - since), until: end }));
  }
  return (
    <form class="actions" onSubmit={go}>
      <input type="datetime-local" name="time" aria-label="Runs up to" max="9999-12-31T23:59" required />
      <button type="submit" class="button">
        Go to time
      </button>
    </form>
  );
}

type RunListProps = { host: string; probe: string; lastRun?: { run_id?: string; time?: string } };

/** The runs within the range of the page's charts. */
export function RunList({ host, probe, lastRun: { run_id, time } = {} }: RunListProps): VNode {
  const { cursor, status, outcome, day } = useSearch();
  const period = useChartPeriod();
  const chosen = usePeriod();
  const input = {
    ...{ host, probe, cursor, status: status as Status | undefined, outcome: outcome as Outcome | undefined },
    ...closedPeriod(period),
    limit: 20,
  };
  const runs = useQuery('GET /hosts/:host/probes/:probe/results', input, { host });
  const choices = (
    <div class="actions">
      <GoToTime />
      <Choice name="status" label="Status" options={[['', 'Any status'], ...Object.entries(STATUS_LABELS)]} />
      <Choice name="outcome" label="Outcome" options={Object.entries(OUTCOMES)} />
    </div>
  );
  const empty = (
    <Empty icon="clock" title={day === undefined ? 'No runs in this range' : 'No run that day'}>
      {run_id && time && (
        <a href={runPath(host, probe, { run_id, time })}>
          The last run was <Ago time={time} />
        </a>
      )}
    </Empty>
  );
  return (
    <Card title={day === undefined ? 'Runs' : `Runs for ${dayText(day)}`} aside={choices}>
      <PagedTable
        of={runs}
        empty={empty}
        label="Runs"
        rowKey={(run) => run.run_id}
        columns={[
          {
            title: 'Time',
            kind: 'name',
            cell: (run) => (
              <a href={runPath(host, probe, run, chosen)}>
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
    </Card>
  );
}
