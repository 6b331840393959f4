import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { HOUR, MINUTE } from '../../base/text/quantity.ts';
import { HOST_ALERTS } from '../../model/api/host-alerts.ts';
import { EVENT_LABELS, STATUS_LABELS } from '../../model/api/labels.ts';
import type { Incident } from '../../model/api/types.ts';
import { seriesText, withLocalTimes } from '../parts/format.ts';
import { secondsText } from '../parts/incidents.tsx';
import { HostLink, ProbeLink } from '../parts/links.tsx';
import { Card, Facts, Page } from '../parts/page.tsx';
import { Await } from '../parts/states.tsx';
import { StatusLabel } from '../parts/status.tsx';
import { Table } from '../parts/table.tsx';
import { Moment } from '../parts/time.tsx';
import { withSearch } from '../state/address.ts';
import { probePath, runPath } from '../state/paths.ts';
import { useQuery } from '../state/query.ts';

function Around({ host, probe, started, ended }: Incident): VNode {
  const since = new Date(Date.parse(started) - HOUR).toISOString();
  const until = ended && new Date(Date.parse(ended) + 15 * MINUTE).toISOString();
  return (
    <>
      {!HOST_ALERTS.includes(probe) && (
        <a class="button" href={withSearch(probePath(host, probe), { since, until })}>
          Charts and runs
        </a>
      )}
      <a class="button" href={withSearch('/timeline', { host, since, until })}>
        Timeline of the host
      </a>
    </>
  );
}

function Details(incident: Incident): VNode {
  const { host, probe, started, ended, cause, evidence = [], events, omitted_events: omitted } = incident;
  const isRemoved = events.some(({ kind }) => kind === 'removed');
  const facts = {
    Host: <HostLink host={host} />,
    Probe: HOST_ALERTS.includes(probe) ? probe : <ProbeLink host={host} probe={probe} />,
    Series: seriesText(incident),
    Started: <Moment time={started} />,
    [isRemoved ? 'No longer watched' : 'Ended']: ended ? <Moment time={ended} /> : 'Still open',
    Lasted: secondsText(incident.duration_seconds),
    Cause: cause && printable(cause),
    'Acknowledged by': incident.acknowledged_by && printable(incident.acknowledged_by),
  };
  return (
    <>
      <Card title="Summary">
        <Facts facts={facts} />
      </Card>
      {evidence.length > 0 && (
        <Card title="Evidence">
          <div class="evidence">
            {evidence.map(({ title, lines, note }) => (
              <div key={title}>
                <h3>{printable(title)}</h3>
                {lines.length > 0 && <pre class="evidence-lines">{lines.map(printable).join('\n')}</pre>}
                {note && <p class="muted">{printable(note)}</p>}
              </div>
            ))}
          </div>
        </Card>
      )}
      <Card title="Events" aside={omitted && <span class="muted">{omitted} from the middle are left out</span>}>
        <Table
          label="Events"
          rows={events}
          columns={[
            { title: 'Time', kind: 'name', cell: ({ time }) => <Moment time={time} /> },
            {
              title: 'Event',
              cell: ({ kind, run_id }) =>
                run_id ? <a href={runPath(host, probe, { run_id })}>{EVENT_LABELS[kind]}</a> : EVENT_LABELS[kind],
            },
            { title: 'Status', cell: ({ status }) => status && <StatusLabel status={status} /> },
            { title: 'Detail', kind: 'text', cell: ({ message }) => printable(withLocalTimes(message)) },
          ]}
        />
      </Card>
    </>
  );
}

export function IncidentPage({ id }: { id: string }): VNode {
  const loaded = useQuery('GET /incidents/:id', { id });
  const { data } = loaded;
  return (
    <Page
      title={data ? `${data.probe} on ${data.host}` : 'Incident'}
      trail={[['Incidents', '/incidents']]}
      badge={
        data && (
          <StatusLabel
            status={data.status}
            text={`${data.ended ? 'Was' : 'Open, at worst'} ${STATUS_LABELS[data.status].toLowerCase()}`}
          />
        )
      }
      lead={data && printable(withLocalTimes(data.message))}
      actions={data && <Around {...data} />}
    >
      <Await of={loaded}>{(incident) => <Details {...incident} />}</Await>
    </Page>
  );
}
