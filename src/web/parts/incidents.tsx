import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { formatDuration, SECOND } from '../../base/text/quantity.ts';
import { withSearch } from '../state/address.ts';
import { useSearch } from '../state/location.ts';
import { Choice, OnlyOne } from './filters.tsx';
import { withLocalTimes } from './format.ts';
import { Tabs } from './page.tsx';

const RANGES = { '': 'Any time', '24h': 'Last 24 hours', '7d': 'Last 7 days', '30d': 'Last 30 days' };

export function incidentPath(id: string): string {
  return `/incidents/${encodeURIComponent(id)}`;
}

export function secondsText(seconds: number): string {
  return seconds === 0 ? '0' : formatDuration(Math.max(1, Math.round(seconds)) * SECOND);
}

/** The links between the three views of the history, which keep the host, group and probe. */
export function HistoryTabs(): VNode {
  const { host, group, probe } = useSearch();
  const tab = (text: string, path: string): [string, string] => [text, withSearch(path, { host, group, probe })];
  const tabs = [tab('Incidents', '/incidents'), tab('Availability', '/availability'), tab('Timeline', '/timeline')];
  return <Tabs label="History" tabs={tabs} />;
}

export function ProbeFilter(): VNode {
  return <OnlyOne name="probe" text={printable(useSearch().probe ?? '')} />;
}

/** A `since` or an `until` of the address, which is a duration before now or a time. */
function boundText(bound: string): string {
  return /^[\d.]+[a-z]/.test(bound) ? `${bound} ago` : withLocalTimes(bound);
}

export function RangeFilter(): VNode {
  const { since, until = '' } = useSearch();
  const ranges =
    since === undefined || Object.hasOwn(RANGES, since) ? RANGES : { ...RANGES, [since]: `Since ${boundText(since)}` };
  return (
    <>
      <Choice name="since" label="Time" options={Object.entries(ranges)} />
      <OnlyOne name="until" text={`Until ${boundText(until)}`} />
    </>
  );
}
