import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { formatDuration, SECOND } from '../../base/text/quantity.ts';
import type { IncidentEvent, TimelineEntry } from '../../model/api/types.ts';
import { withSearch } from '../state/address.ts';
import { useSearch } from '../state/location.ts';
import { Choice, OnlyOne } from './filters.tsx';
import { Tabs } from './page.tsx';

export const EVENT_LABELS: Record<IncidentEvent['kind'] | TimelineEntry['kind'], string> = {
  opened: 'Incident began',
  status: 'Status changed',
  resolved: 'Resolved',
  removed: 'No longer watched',
  notified: 'Notified',
  not_notified: 'Not delivered',
  acknowledged: 'Acknowledged',
  unacknowledged: 'No longer acknowledged',
  cause: 'Cause found',
  silenced: 'Silenced',
  flapping: 'Flapping',
  repair: 'Repair',
  job: 'Job ran',
  kit: 'Kit changed',
  deploy: 'Deployed',
  reboot: 'Rebooted',
  restart: 'Agent started',
  inventory: 'Inventory changed',
};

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

export function RangeFilter(): VNode {
  const { until } = useSearch();
  return (
    <>
      <Choice name="since" label="Time" options={Object.entries(RANGES)} />
      <OnlyOne name="until" text={`Until ${until}`} />
    </>
  );
}
