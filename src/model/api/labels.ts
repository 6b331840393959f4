// The words in which the pages show the API's values. The server searches the same words.
import { printable } from '../../base/text/printable.ts';
import { formatValue } from '../../base/text/quantity.ts';
import type { Labels, Status } from '../result.ts';
import type { Cell, IncidentEvent, KitRow, ProblemKind, SilenceScope, TimelineEntry } from './types.ts';

export const STATUS_LABELS: Record<Status, string> = {
  ok: 'OK',
  warn: 'Warning',
  unknown: 'Unknown',
  crit: 'Critical',
};

export const KIND_LABELS: Record<ProblemKind, string> = {
  finding: 'Finding',
  failure: 'Failed run',
  silent: 'Silent host',
  stale: 'Stale probe',
  owed: 'Success owed',
  skew: 'Skewed clock',
  agent: 'Agent problem',
};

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
  job: 'Job',
  kit: 'Kit changed',
  deploy: 'Deployed',
  reboot: 'Rebooted',
  restart: 'Agent started',
  inventory: 'Inventory changed',
};

/** A cell's label. An out-of-date result is never shown as the current status. */
export function cellText({ time, stale, owed, status, outcome, job }: Cell): string {
  if (stale) return 'Stale';
  if (time === undefined) return owed ? 'Owed' : job ? 'Not run yet' : 'No result yet';
  if (outcome === 'failure') return 'Failed';
  if (outcome === 'skipped') return 'Skipped';
  if (outcome === 'interrupted') return 'Interrupted';
  return owed && status === 'ok' ? 'Owed' : STATUS_LABELS[status];
}

export function valueText(value: number, unit?: string): string {
  return printable(formatValue(value, unit).replace(/(?<=\d)(?=([KMGTPE]i)?B(\/s)?$)/, ' '));
}

/** A lone label reads best as its value: `/var`. */
export function labelsText(labels: Labels = {}): string {
  const pairs = Object.entries(labels);
  return printable(pairs.map(([key, value]) => (pairs.length === 1 ? value : `${key}=${value}`)).join(', '));
}

export function scopeText({ probe = 'Every probe', host, group }: SilenceScope): string {
  return printable([probe, host && `on ${host}`, group && `in the group ${group}`].filter(Boolean).join(' '));
}

export function kitSourceText({ source, edited }: KitRow): string {
  return source === undefined ? '' : printable(edited ? `${source}, then edited on the host` : source);
}
