import { type Finding, type Result, type Series, type Status, seriesKey } from './result.ts';

/** One probe on one host. */
export interface ProbeRef {
  host: string;
  probe: string;
}

/** A series that is not `ok`. Its host, probe, name and labels identify it for as long as it lasts. */
export interface Alert extends ProbeRef, Finding {
  /** When it took its status, in UTC. */
  since: string;
  /** It keeps changing its status, and stands at the worst of them until it settles. */
  flapping?: true;
}

/** Someone has said that they are dealing with an alert. */
export interface Acknowledgement {
  by: string;
  time: string;
  note?: string;
}

/** A resolved alert has the status `ok`, and keeps its last `message` and `since`. */
export type Changed<Item> = Item & { previous: Status };
export type AlertChange = Changed<Alert> & {
  /** When a resolved alert was found to be over, in UTC. */
  ended?: string;
};

/** The probe name of alerts about an agent itself, by which a channel's filters and a silence can match them. */
export const AGENT_ALERTS = 'HOST_AGENT';
/** The same for a cortex. */
export const CORTEX_ALERTS = 'CORTEX';

/** All the alerts of one probe on one host. One that is left out is resolved. */
export interface ProbeAlerts extends ProbeRef {
  /** The worst first. Undefined if nothing was measured, which resolves nothing. */
  alerts: Alert[] | undefined;
  /** Series that are bad in a result that was stale when it came. They fire no alert, and resolve none. */
  unconfirmed?: Series[];
  /** The run that they come from. An alert such as a silent host has none. */
  result?: Result;
}

/** The alerts that fired or changed status, and then those that were resolved. Each map is keyed by identity. */
export function alertChanges<Item extends { status: Status }>(
  before: ReadonlyMap<string, Item>,
  after: ReadonlyMap<string, Item>,
): Changed<Item>[] {
  const changes: Changed<Item>[] = [];
  for (const [key, item] of after) {
    const previous = before.get(key)?.status ?? 'ok';
    if (item.status !== previous) changes.push({ ...item, previous });
  }
  for (const [key, item] of before) if (!after.has(key)) changes.push({ ...item, status: 'ok', previous: item.status });
  return changes;
}

export function bySeries<Item extends Series>(items: readonly Item[]): Map<string, Item> {
  return new Map(items.map((item) => [seriesKey(item), item]));
}

/** True of a failure, and of a probe that is stale or owes a run. */
export function isAboutWholeProbe({ name, labels = {} }: Series): boolean {
  const { problem = 'stale', ...others } = labels;
  return name === undefined && (problem === 'stale' || problem === 'owed') && Object.keys(others).length === 0;
}

export function probeKey({ host, probe }: ProbeRef): string {
  return `${host}/${probe}`;
}
