import type { Alert, ProbeRef } from '../model/alert.ts';
import { defineState, type StateStore, type StateTable } from '../store/state.ts';
import type { PendingProbe } from './alerts.ts';
import type { KnownChannel } from './channel-ids.ts';
import type { DependencyState } from './dependencies.ts';
import type { FlapHistory } from './flapping.ts';
import type { Notification } from './notification.ts';
import type { WaitingProbe } from './waiting.ts';

export interface NotifiedAlert extends Omit<Alert, keyof ProbeRef> {
  /** When it was last notified. Without it, the probe's `at` applies. */
  at?: number;
  /** Its notification never arrived, or may have been followed by one that was not stored. */
  wasDropped?: boolean;
}

/** Why a channel's last try failed, and since when none has succeeded. */
export interface ChannelFailure {
  since: number;
  message: string;
}

/** The alerts of one probe that a channel was notified of. */
export interface Notified extends ProbeRef {
  problems: NotifiedAlert[];
  /** When the last notification or reminder was queued, in milliseconds since the epoch. */
  at: number;
  /** The last failed run of a job that it was notified of. */
  failedRun?: string;
}

/** What has been reported of a probe in events. */
export interface Observed {
  alerts: Alert[];
  /** The times of its acknowledgements. */
  acknowledgedAt: string[];
  /** The alerts that they cover, by `occurrenceOf`. */
  acknowledged?: string[];
  isSilenced: boolean;
}

/** All that the pipeline stores. The tables about probes are keyed by `probeKey`. */
export interface AlertingState {
  /** One value, under the empty key. */
  channels: StateTable<KnownChannel[]>;
  grouped: StateTable<PendingProbe>;
  muted: StateTable<PendingProbe>;
  observed: StateTable<Observed>;
  flapping: StateTable<FlapHistory>;
  dependencies: StateTable<DependencyState>;
  /** When the last repair that was notified had started. */
  repairs: StateTable<string>;
  waiting(channelId: number): StateTable<WaitingProbe>;
  notified(channelId: number): StateTable<Notified>;
  queue(channelId: number): StateTable<Notification>;
  /** One value, under the empty key. */
  failing(channelId: number): StateTable<ChannelFailure>;
}

/** The state in the embedded store. These prefixes are part of the stored format. */
export function alertingState(store: StateStore): AlertingState {
  return {
    channels: defineState<KnownChannel[]>('notify/channels')(store),
    grouped: defineState<PendingProbe>('untold/')(store),
    muted: defineState<PendingProbe>('notify/withheld/')(store),
    observed: defineState<Observed>('alerts/observed/')(store),
    flapping: defineState<FlapHistory>('alerts/flapping/')(store),
    dependencies: defineState<DependencyState>('alerts/dependencies/')(store),
    repairs: defineState<string>('alerts/repairs/')(store),
    waiting: (channelId) => defineState<WaitingProbe>(`notify/waiting/${channelId}/`)(store),
    notified: (channelId) => defineState<Notified>(`notify/told/${channelId}/`)(store),
    queue: (channelId) => defineState<Notification>(`notify/queue/${channelId}/`)(store),
    failing: (channelId) => defineState<ChannelFailure>(`notify/failing/${channelId}/`)(store),
  };
}
