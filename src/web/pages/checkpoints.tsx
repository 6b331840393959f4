import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { DAY, SECOND } from '../../base/text/quantity.ts';
import type { CalendarDay, CalendarRow } from '../../model/api/types.ts';
import { moveByArrow } from '../parts/arrow-keys.ts';
import { Choice, Filters, useFilter } from '../parts/filters.tsx';
import { dayText } from '../parts/format.ts';
import { Icon, type IconName } from '../parts/icon.tsx';
import { HostLink, ProbeLink } from '../parts/links.tsx';
import { Paged } from '../parts/list.tsx';
import { Page } from '../parts/page.tsx';
import { Empty } from '../parts/states.tsx';
import { StatusLabel, StatusMark } from '../parts/status.tsx';
import { withSearch } from '../state/address.ts';
import { changed, useSearch } from '../state/location.ts';
import { probePath } from '../state/paths.ts';
import { useQuery } from '../state/query.ts';
import { type DayKind, describeDay, kindOf, periodOfDay } from './calendar-day.ts';

const LOOKS: Record<Exclude<DayKind, 'found' | 'none'>, { word: string; icon: IconName; tone: string }> = {
  done: { word: 'Succeeded', icon: 'check', tone: 'ok' },
  late: { word: 'Succeeded on a later day', icon: 'late', tone: 'ok' },
  missed: { word: 'Missed', icon: 'cross', tone: 'crit' },
  owed: { word: 'Still owed', icon: 'clock', tone: 'warn' },
};
const STATES = { '': 'Any state', owed: 'Still owed', missed: 'Missed a day' };
const ORDERS = { '': 'Trouble first', host: 'By host', probe: 'By probe' };
const MONTH = new Intl.DateTimeFormat(undefined, { month: 'short', timeZone: 'UTC' });

function dayAfter(day: string, days: number): string {
  return new Date(Date.parse(day) + days * DAY).toISOString().slice(0, 10);
}

function Day({ row, day }: { row: CalendarRow; day: CalendarDay }): VNode {
  const kind = kindOf(day);
  if (kind === 'none') return <span class="cell nothing" role="img" aria-label={describeDay(day)} />;
  const text = `${dayText(day.day)}: ${describeDay(day)}`;
  const path = withSearch(probePath(row.host, row.probe), { ...periodOfDay(day, row.timezone), day: day.day });
  return (
    <a
      class={`cell ${kind === 'found' ? `found ${day.status}` : LOOKS[kind].tone}`}
      href={path}
      tabIndex={-1}
      aria-label={text}
      title={text}
    >
      {kind === 'found' ? <StatusMark status={day.status ?? 'unknown'} /> : <Icon name={LOOKS[kind].icon} />}
    </a>
  );
}

/** Starts at the newest day, where a narrow screen cannot show them all. */
function showNewest(scroller: HTMLDivElement | null): void {
  if (scroller) queueMicrotask(() => scroller.scrollTo({ left: scroller.scrollWidth }));
}

function Calendar({ rows, days }: { rows: CalendarRow[]; days: string[] }): VNode {
  return (
    <div class="scroller tall" ref={showNewest}>
      <table class="grid calendar" aria-label="Checkpoints by day" onKeyDown={moveByArrow}>
        <thead>
          <tr>
            <th scope="col">Host and probe</th>
            {days.map((day, index) => (
              <th key={day} scope="col" abbr={day}>
                <small>
                  {(index === 0 || index === days.length - 1 || day.endsWith('-01')) && MONTH.format(new Date(day))}
                </small>
                {Number(day.slice(8))}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={`${row.host} ${row.probe}`}>
              <th scope="row" title={printable(row.schedule)}>
                <div class="grid-host">
                  <HostLink host={row.host} /> <ProbeLink host={row.host} probe={row.probe} />
                </div>
              </th>
              {row.days.map((day) => (
                <td key={day.day}>
                  <Day row={row} day={day} />
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

function Months({ days }: { days: string[] }): VNode | null {
  const [first, last] = [days[0], days.at(-1)];
  if (first === undefined || last === undefined) return null;
  const moved = (by: number): string => changed({ from: dayAfter(first, by), to: dayAfter(last, by) });
  return (
    <nav class="segments" aria-label="Days">
      <a href={moved(-days.length)}>Earlier</a>
      <a href={changed({ from: undefined, to: undefined })}>Today</a>
      <a href={moved(days.length)}>Later</a>
    </nav>
  );
}

export function CheckpointsPage(): VNode {
  const { from, to, probe, state, sort = 'trouble' } = useSearch();
  const calendar = useQuery(
    'GET /checkpoints',
    { ...useFilter(), sort, from, to, probe, state: state as 'owed' | 'missed' | undefined, limit: 50 },
    { minIntervalMs: 5 * SECOND },
  );
  const empty = (
    <Empty icon="calendar" title="No probe needs a success each day">
      Probes that run daily or less often, and those with <code>once_per: day</code>, appear here.
    </Empty>
  );
  return (
    <Page title="Checkpoints" lead="The days on which each daily, weekly or monthly probe succeeded.">
      <Filters of="checkpoints">
        <Choice
          name="probe"
          label="Probe"
          options={[['', 'All probes'], ...(calendar.data?.probes ?? []).map((name): [string, string] => [name, name])]}
        />
        <Choice name="state" label="State" options={Object.entries(STATES)} />
        <Choice name="sort" label="Order" options={Object.entries(ORDERS)} />
        <Months days={calendar.data?.days ?? []} />
      </Filters>
      <div class="card">
        <Paged of={calendar} empty={empty}>
          {({ items, days }) => <Calendar rows={items} days={days} />}
        </Paged>
      </div>
      <p class="key">
        {Object.values(LOOKS).map(({ word, icon, tone }) => (
          <span key={word} class={`status ${tone}`}>
            <Icon name={icon} /> {word}
          </span>
        ))}
        <StatusLabel status="warn" text="Succeeded, with the status that it found" />
        <span class="status">
          <span class="cell nothing" /> Nothing due or recorded
        </span>
      </p>
    </Page>
  );
}
