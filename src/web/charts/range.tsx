import { type Context, createContext, type VNode } from 'preact';
import { useContext } from 'preact/hooks';
import { DAY, MINUTE, parseDuration, SECOND } from '../../base/text/quantity.ts';
import type { HistoryRange, Period } from '../../model/api/types.ts';
import { timeText } from '../parts/format.ts';
import { Icon, type IconName } from '../parts/icon.tsx';
import { now } from '../state/clock.ts';
import { changed, navigate, usePeriod } from '../state/location.ts';

const PRESETS = ['15m', '1h', '6h', '24h', '7d', '30d'];
const DEFAULT = '24h';
const NARROWEST_MS = 10 * SECOND;
const WIDEST_MS = 3650 * DAY;

/** Each button moves the start and the end by these shares of the range. */
const MOVES: [label: string, icon: IconName, start: number, end: number][] = [
  ['Earlier', 'earlier', -0.5, -0.5],
  ['Zoom out', 'minus', -0.5, 0.5],
  ['Zoom in', 'plus', 0.25, -0.25],
  ['Later', 'later', 0.5, 0.5],
];

/** The range of a page's charts if the URL gives none. */
export const DefaultRange: Context<string> = createContext(DEFAULT);

/** A day, or a month for a daily probe. It is shorter for a new host that has less history. */
export function defaultRange(probes: HistoryRange[]): string {
  const frequent = probes.filter(({ daily }) => !daily);
  if (frequent.length === 0) return probes.length === 0 ? DEFAULT : '30d';
  const age = now() - Math.min(...frequent.map(({ first_seen }) => (first_seen ? Date.parse(first_seen) : 0)));
  return PRESETS.find((preset) => age <= (parseDuration(preset) ?? 0) || preset === DEFAULT) ?? DEFAULT;
}

export function useChartPeriod(): Period {
  const { since, until } = usePeriod();
  const usual = useContext(DefaultRange);
  return { since: since ?? (until === undefined ? usual : undefined), until };
}

function edges({ since = DEFAULT, until = '0s' }: Period): [start: number, end: number] {
  const timeOf = (text: string): number => now() - (parseDuration(text) ?? now() - Date.parse(text));
  const [start, end] = [timeOf(since), timeOf(until)];
  return start < end ? [start, end] : [now() - DAY, now()];
}

/** A chart is fetched again about as often as it would move by a few pixels. */
export function refreshIntervalFor(period: Period): number {
  const [start, end] = edges(period);
  return Math.min(5 * MINUTE, Math.max(3 * SECOND, (end - start) / 600));
}

/** A range that reaches the present goes on following it. */
export function zoomTo(start: number, end: number): void {
  const span = Math.min(WIDEST_MS, Math.max(NARROWEST_MS, end - start));
  const iso = (time: number): string => new Date(time).toISOString().replace(/\.\d+Z$/, 'Z');
  if (end < now() - span / 100) navigate(changed({ since: iso(end - span), until: iso(end) }));
  else navigate(changed({ since: `${Math.round(span / SECOND)}s`, until: undefined }));
}

export function RangePicker(): VNode {
  const period = useChartPeriod();
  const current = period.until === undefined ? period.since : undefined;
  const [from, to] = edges(period);
  function move(start: number, end: number): void {
    const [first, last] = edges(period);
    const span = last - first;
    // Zooming in on the present keeps the present in view.
    const shift = period.until === undefined && start > 0 && end < 0 ? -end : 0;
    zoomTo(first + (start + shift) * span, last + (end + shift) * span);
  }
  return (
    <div class="range">
      {!PRESETS.includes(current ?? '') && (
        <span class="muted">
          {timeText(from)} to {current === undefined ? timeText(to) : 'now'}
        </span>
      )}
      <nav class="segments" aria-label="Time range">
        {PRESETS.map((since) => (
          <a key={since} href={changed({ since, until: undefined })} aria-current={since === current || undefined}>
            {since}
          </a>
        ))}
      </nav>
      <div class="segments">
        {MOVES.map(([label, icon, start, end]) => (
          <button key={label} type="button" aria-label={label} title={label} onClick={() => move(start, end)}>
            <Icon name={icon} />
          </button>
        ))}
      </div>
    </div>
  );
}
