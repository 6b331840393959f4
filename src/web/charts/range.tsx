import { type Context, createContext, type VNode } from 'preact';
import { useContext } from 'preact/hooks';
import { DAY, MINUTE, SECOND } from '../../base/text/quantity.ts';
import { readRange, type TimeRange } from '../../model/api/time-range.ts';
import type { Period } from '../../model/api/types.ts';
import { ask } from '../controls/dialog.tsx';
import { readTimeField, TimeField } from '../controls/fields.tsx';
import { timeText } from '../parts/format.ts';
import { Icon, type IconName } from '../parts/icon.tsx';
import { now, tick } from '../state/clock.ts';
import { changed, navigate, usePeriod } from '../state/location.ts';
import { useObservable } from '../state/observable.ts';
import { DEFAULT_RANGE, fixedPeriod, moved, PRESETS, periodOf } from './zoom.ts';

const MOVES: [label: string, icon: IconName, shares: [start: number, end: number]][] = [
  ['Earlier', 'earlier', [-0.5, -0.5]],
  ['Zoom out', 'minus', [-0.5, 0.5]],
  ['Zoom in', 'plus', [0.25, -0.25]],
  ['Later', 'later', [0.5, 0.5]],
];

/** The range of a page's charts and lists if the URL gives none. */
export const DefaultRange: Context<string> = createContext(DEFAULT_RANGE);

export function useChartPeriod(): Period {
  const { since, until } = usePeriod();
  const usual = useContext(DefaultRange);
  return { since: since ?? (until === undefined ? usual : undefined), until };
}

/** The controls start from the last day if the address names no valid range. */
export function rangeOf(period: Period, time: number = now()): TimeRange {
  const range = readRange(period, time);
  return 'error' in range ? { since: time - DAY, until: time } : range;
}

/** A chart is fetched again about as often as it would move by a few pixels. */
export function refreshIntervalFor(period: Period): number {
  const { since, until } = rangeOf(period);
  return Math.min(5 * MINUTE, Math.max(3 * SECOND, (until - since) / 600));
}

/** `day` says that the range is one day of the calendar, which a new range no longer is. */
function addressWith({ since, until }: Period): string {
  return changed({ since, until, day: undefined });
}

export function showPeriod(period: Period): void {
  navigate(addressWith(period));
}

export function zoomTo(since: number, until: number): void {
  showPeriod(periodOf({ since, until }, now()));
}

function askRange({ since, until }: TimeRange): void {
  ask({
    title: 'Choose a time range',
    body: (
      <>
        <TimeField label="From" name="since" time={since} />
        <TimeField label="To" name="until" time={until} />
      </>
    ),
    confirm: 'Show',
    submit: async ({ field }) => {
      const range = { since: readTimeField(field('since')), until: readTimeField(field('until')) };
      if (!(range.since < range.until)) throw new Error('The range must end after it starts.');
      showPeriod(fixedPeriod(range));
    },
  });
}

function RangeLabel({ period }: { period: Period }): VNode {
  useObservable(tick);
  const range = readRange(period, now());
  if ('error' in range) return <span class="refusal">The address names no valid range.</span>;
  return (
    <span class="muted">
      {timeText(range.since)} to {period.until === undefined ? 'now' : timeText(range.until)}
    </span>
  );
}

export function RangePicker(): VNode {
  const period = useChartPeriod();
  const current = period.until === undefined ? period.since : undefined;
  function move(shares: [number, number]): void {
    const time = now();
    showPeriod(moved(rangeOf(period, time), shares, time));
  }
  return (
    <div class="range">
      {!PRESETS.includes(current ?? '') && <RangeLabel period={period} />}
      <nav class="segments" aria-label="Time range">
        {PRESETS.map((since) => (
          <a key={since} href={addressWith({ since })} aria-current={since === current || undefined}>
            {since}
          </a>
        ))}
      </nav>
      <div class="segments">
        {MOVES.map(([label, icon, shares]) => (
          <button key={label} type="button" aria-label={label} title={label} onClick={() => move(shares)}>
            <Icon name={icon} />
          </button>
        ))}
        <button type="button" aria-label="Choose dates" title="Choose dates" onClick={() => askRange(rangeOf(period))}>
          <Icon name="calendar" />
        </button>
      </div>
    </div>
  );
}
