import type { VNode } from 'preact';
import { DAY, MINUTE, SECOND } from '../../base/text/quantity.ts';
import type { AvailabilityDay, AvailabilityRow, AvailabilityTotals } from '../../model/api/types.ts';
import { Filters, OnlyOne, useFilter } from '../parts/filters.tsx';
import { dayText, zoneName } from '../parts/format.ts';
import { Icon } from '../parts/icon.tsx';
import { HistoryTabs, ProbeFilter, secondsText } from '../parts/incidents.tsx';
import { HostLink, ProbeLink } from '../parts/links.tsx';
import { PagedTable } from '../parts/list.tsx';
import { Page } from '../parts/page.tsx';
import { Empty } from '../parts/states.tsx';
import { withSearch } from '../state/address.ts';
import { urlOf } from '../state/api.ts';
import { changed, useSearch } from '../state/location.ts';
import { useQuery } from '../state/query.ts';

const MONTH = new Intl.DateTimeFormat(undefined, { month: 'long', year: 'numeric', timeZone: 'UTC' });
/** From the top of a bar to its bottom. */
const PARTS = { down: 'Down', unknown: 'Not measured', maintenance: 'Maintenance', up: 'Up' } as const;
const PART_NAMES = Object.keys(PARTS) as (keyof typeof PARTS)[];

/** A percentage that rests on less than half of the time says how much was measured. */
function Available({
  available_percent: percent,
  up_seconds,
  down_seconds,
  unknown_seconds,
}: AvailabilityTotals): VNode {
  if (percent === undefined) return <strong>Not measured</strong>;
  const measured = up_seconds + down_seconds;
  return (
    <span>
      <strong>{percent.toFixed(3)}%</strong>
      {measured < unknown_seconds && <span class="muted"> of {secondsText(measured)}</span>}
    </span>
  );
}

function describeDay(day: AvailabilityDay): string {
  const parts = PART_NAMES.filter((part) => day[`${part}_seconds`] > 0);
  return `${dayText(day.day)}: ${parts.map((part) => `${PARTS[part].toLowerCase()} ${secondsText(day[`${part}_seconds`])}`).join(', ')}`;
}

function Days({ days = [] }: Pick<AvailabilityRow, 'days'>): VNode {
  const bad = days.filter(({ down_seconds }) => down_seconds > 0);
  const label = bad.length === 0 ? 'No day has measured down time' : bad.map(describeDay).join('; ');
  return (
    <span class="day-bars" role="img" aria-label={label}>
      {days.map((day) => (
        <span key={day.day} title={describeDay(day)}>
          {PART_NAMES.map(
            (part) =>
              day[`${part}_seconds`] > 0 && (
                <span key={part} class={`day-${part}`} style={{ flexGrow: day[`${part}_seconds`] }} />
              ),
          )}
        </span>
      ))}
    </span>
  );
}

function Months({ month, isCurrent }: { month: string; isCurrent: boolean }): VNode {
  const monthAt = (days: number): string => new Date(Date.parse(month) + days * DAY).toISOString().slice(0, 7);
  return (
    <nav class="segments" aria-label="Month">
      <a href={changed({ month: monthAt(-1) })}>Earlier</a>
      <a href={changed({ month: undefined })} aria-current={isCurrent ? 'page' : undefined}>
        This month
      </a>
      {!isCurrent && <a href={changed({ month: monthAt(31) })}>Later</a>}
    </nav>
  );
}

export function AvailabilityPage(): VNode {
  const { cursor, ...filter } = useFilter();
  const { month, probe } = useSearch();
  const query = { ...filter, sort: filter.sort ?? '-down', month, probe, timezone: zoneName() };
  const report = useQuery(
    'GET /availability',
    { ...query, cursor, limit: 50 },
    { minIntervalMs: 30 * SECOND, maxIntervalMs: MINUTE },
  );
  const { since, until, month: shown } = report.data ?? {};
  const today = new Date();
  const isCurrent = shown === `${today.getFullYear()}-${String(today.getMonth() + 1).padStart(2, '0')}`;
  const seconds = (title: string, part: keyof typeof PARTS) =>
    ({
      title,
      kind: 'number',
      sort: `-${part}`,
      cell: (row: AvailabilityRow) => secondsText(row[`${part}_seconds`]),
    }) as const;
  return (
    <Page
      title={shown ? `Availability in ${MONTH.format(new Date(shown))}` : 'Availability'}
      lead={`A probe is down while it is critical. Time that was not measured is neither up nor down. Days are in ${zoneName()}.`}
      actions={<HistoryTabs />}
    >
      <Filters of="hosts and probes">
        <ProbeFilter />
        {shown ? (
          <Months month={shown} isCurrent={isCurrent} />
        ) : (
          report.error && <OnlyOne name="month" text={month ?? ''} />
        )}
        <a class="button" href={urlOf('GET /availability.csv', query)} download>
          <Icon name="download" /> Export CSV
        </a>
      </Filters>
      <div class="card">
        <PagedTable
          of={report}
          empty={<Empty icon="calendar" title="No probe has a schedule" />}
          label="Availability"
          rowKey={({ host, probe }) => `${host}/${probe}`}
          columns={[
            {
              title: 'Probe',
              kind: 'name',
              sort: 'probe',
              cell: ({ host, probe }) => <ProbeLink host={host} probe={probe} />,
            },
            { title: 'Host', sort: 'host', cell: ({ host }) => <HostLink host={host} /> },
            { title: 'Days', kind: 'text', cell: ({ days }) => <Days days={days} /> },
            {
              title: 'Available',
              kind: 'number',
              sort: 'available',
              cell: (row) => <Available {...row} />,
            },
            seconds('Down', 'down'),
            seconds('Not measured', 'unknown'),
            seconds('Maintenance', 'maintenance'),
            {
              title: 'Incidents',
              kind: 'number',
              sort: '-incidents',
              cell: ({ host, probe, incidents }) =>
                incidents === 0 ? (
                  '0'
                ) : (
                  <a href={withSearch('/incidents', { host, probe, since, until })}>{incidents.toLocaleString()}</a>
                ),
            },
          ]}
        />
      </div>
      <p class="key">
        {PART_NAMES.map((part) => (
          <span key={part}>
            <span class={`day-swatch day-${part}`} /> {PARTS[part]}
          </span>
        ))}
      </p>
    </Page>
  );
}
