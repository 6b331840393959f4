import type { Acknowledgement, Alert, AlertChange, ProbeRef } from '../model/alert.ts';
import type { Result } from '../model/result.ts';
import type { Notification } from './notification.ts';

/** What happens to alerts, for whoever keeps a record or acts on it. A restart repeats none of these. */
export type AlertEvent =
  /** Alerts fired, changed their status or were resolved. It is reported whether or not they are notified. */
  | ({ kind: 'changed'; changes: AlertChange[]; result?: Result } & ProbeRef)
  /** The probe is bad while one that it depends on is down. */
  | ({ kind: 'cause'; cause: ProbeRef } & ProbeRef)
  /** A silence or a maintenance window has begun to hold back the probe's alerts. */
  | ({ kind: 'silenced'; reason: string } & ProbeRef)
  /** One of the probe's series began to flap, or the last one stopped. */
  | ({ kind: 'flapping'; isFlapping: boolean } & ProbeRef)
  | ({ kind: 'acknowledged'; acknowledgement: Acknowledgement } & ProbeRef)
  /** These alerts go on, and their acknowledgement was withdrawn or they got worse. */
  | ({ kind: 'unacknowledged'; alerts: Alert[] } & ProbeRef)
  /** The probe or its host was removed while it had alerts. That is no recovery. */
  | ({ kind: 'removed' } & ProbeRef)
  /** A channel accepted a notification, or it was given up. Its changes name the probes. */
  | { kind: 'delivered' | 'dropped'; channel: string; notification: Notification };

/** `now` is in epoch milliseconds. What the listener stages is stored with the pipeline's own state. */
export type OnAlertEvent = (event: AlertEvent, now: number) => void;
