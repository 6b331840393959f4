import { shortHash } from '../base/text/hash.ts';
import { type ProbeRef, probeKey } from './alert.ts';
import { type Series, type Status, seriesKey } from './result.ts';

/** One stretch in which a series, a probe or a host was not `ok`. Times are epoch milliseconds. */
export interface IncidentRecord extends ProbeRef, Series {
  id: string;
  /** Its worst status, and the message with which it first had that. */
  status: Status;
  message: string;
  started: number;
  ended?: number;
}

/** What happened in an incident. `removed` ends one without a recovery. */
export const INCIDENT_EVENTS = [
  'opened',
  'status',
  'resolved',
  'removed',
  'notified',
  'not_notified',
  'acknowledged',
  'unacknowledged',
  'cause',
  'silenced',
  'flapping',
  'repair',
] as const;

/** What happened on a host, apart from its incidents. */
export const HOST_EVENTS = ['job', 'kit', 'deploy', 'reboot', 'restart', 'inventory'] as const;

export const TIMELINE_KINDS = ['opened', 'resolved', 'removed', ...HOST_EVENTS] as const;

export type EventKind = (typeof INCIDENT_EVENTS)[number] | (typeof HOST_EVENTS)[number] | 'evidence';

/** A change to an agent or its host. The agent keeps the latest ones, and sends them to its cortex. */
export interface HostChange {
  time: number;
  kind: 'kit' | 'deploy' | 'reboot' | 'restart';
  message: string;
  /** For `kit` and `deploy`: the probes that were added, changed or removed. */
  probes?: string[];
  /** For `restart`: the last time at which the agent is known to have been running before. */
  stoppedAt?: number;
}

export const MAX_HOST_CHANGES = 50;
export const MAX_CHANGED_PROBES = 100;

/** An agent and its cortex give an incident the same id. */
export function incidentId(subject: ProbeRef & Series, started: number): string {
  return shortHash(`${started} ${probeKey(subject)} ${seriesKey(subject)}`);
}
