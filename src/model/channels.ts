import type { Scope } from './maintenance.ts';
import type { Status } from './result.ts';
import type { Hours } from './schedule/hours.ts';

/** One entry of `notify:`. */
export interface Channel extends Scope {
  /** As written, or else its kind, numbered from the second on. */
  name: string;
  marks: ChannelIdentity;
  target: Target;
  /** Patterns of probe names, in upper case. */
  exclude?: string[];
  statuses: Status[];
  remindMs?: number;
  /** When it hears anything, in `timezone` or else the host's zone. */
  hours?: Hours[];
  timezone?: string;
  /** How long an alert must stay open and unacknowledged before it hears of it. */
  escalateAfterMs?: number;
  /** Absent means true. */
  sendResolved?: boolean;
  timeoutMs: number;
}

/** How a channel is recognised after an edit, the most reliable field first. None of it is a secret. */
export interface ChannelIdentity {
  name?: string;
  /** A digest of its address and its filters. */
  entry: string;
  /** A digest of its address. */
  address: string;
  /** Its kind, and its variant, such as a webhook's format. */
  kind: string;
}

/** The name of a kind in alerting/channels/, beside the settings that its schema gave. Only that kind reads them. */
export interface Target {
  kind: string;
}
