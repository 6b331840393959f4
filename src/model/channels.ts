import type { Status } from './result.ts';

/** One entry of `notify:`. */
export interface Channel {
  /** As written, or else its kind, numbered from the second on. */
  name: string;
  marks: ChannelIdentity;
  target: Target;
  /** Patterns of probe names, in upper case. */
  probes?: string[];
  exclude?: string[];
  statuses: Status[];
  remindMs?: number;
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
