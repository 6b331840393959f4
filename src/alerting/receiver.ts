import type { Clock } from '../base/clock.ts';
import { MINUTE, SECOND } from '../base/text/quantity.ts';
import { type Alert, type AlertChange, bySeries, type ProbeAlerts, type ProbeRef } from '../model/alert.ts';
import type { Channel } from '../model/channels.ts';
import { seriesKey, severity } from '../model/result.ts';
import type { ChannelView } from './alerts.ts';
import { findChannelKind } from './channels/all.ts';
import { Deduplicator, type Route, repeated } from './deduplicate.ts';
import { DeliveryWorker } from './deliver.ts';
import { filterOf } from './filter.ts';
import { type Notification, newNotification } from './notification.ts';
import type { PipelineParts } from './pipeline.ts';
import { Queue } from './queue.ts';
import type { NotifiedAlert } from './state.ts';
import { isOpen, Waiting } from './waiting.ts';

const RESEND_MS = MINUTE;
/** How soon an alert is notified again after its notification was dropped. */
const AFTER_DROP_MS = MINUTE;
/** How soon a reminder that had to wait is looked at again. */
const POSTPONE_MS = 2 * SECOND;

const MAX_REPAIRS = 20;
/** So that one large outage does not fill the queue of a channel that takes each probe apart. */
const MAX_PROBES_APART = 50;

interface ProbeChanges {
  update: ProbeAlerts;
  changes: AlertChange[];
}

export interface IncidentLinks {
  /** The URL of the incident that a change belongs to, if there is a dashboard. */
  linkTo?: (change: AlertChange) => string | undefined;
}

interface ReceiverParts extends IncidentLinks, Omit<PipelineParts, 'source'> {
  source: ChannelView;
  clock: Clock;
  wake: () => void;
  /** Called when an alert that the channel knows of is resolved, or gets another status. */
  onNotifiedAlertChange: () => void;
}

/** One channel's part of the pipeline: its routing, deduplication, reminders, queue and delivery. */
export class Receiver {
  readonly queue: Queue;
  readonly worker: DeliveryWorker;
  readonly waiting: Waiting;
  readonly #parts: ReceiverParts;
  readonly #deduplicator: Deduplicator;
  #channel: Channel;
  #route: Route;
  #resentAt = 0;

  constructor(parts: ReceiverParts, id: number, channel: Channel) {
    this.#parts = parts;
    this.#channel = channel;
    this.#route = routeOf(channel, parts.source);
    this.#deduplicator = new Deduplicator(parts.state.notified(id));
    this.queue = new Queue(parts.state.queue(id));
    this.waiting = new Waiting(parts.state.waiting(id), parts.source);
    const report = (kind: 'delivered' | 'dropped', notification: Notification): void =>
      parts.onEvent?.({ kind, channel: this.#channel.name, notification }, parts.clock.now());
    const onDelivery = (notification: Notification): void => report('delivered', notification);
    const onDrop = (notification: Notification): void => {
      this.#deduplicator.markDropped(notification.changes, parts.clock.now());
      report('dropped', notification);
      parts.wake();
    };
    this.worker = new DeliveryWorker(
      { ...parts, onDrop, onDelivery, failing: parts.state.failing(id) },
      channel,
      this.queue,
    );
  }

  configure(channel: Channel): void {
    this.#channel = channel;
    this.#route = routeOf(channel, this.#parts.source);
    this.waiting.reviewAll();
    this.#resentAt = 0;
    this.worker.configure(channel);
  }

  hasChanges(update: ProbeAlerts): boolean {
    return this.waiting.has(update) || this.#deduplicator.changes(update, this.#route).length > 0;
  }

  /** Queues one notification with all that is new to this channel. `repaired` has the probes whose repair has just ended. */
  notify(
    updates: ProbeAlerts[],
    muted: ReadonlySet<ProbeAlerts>,
    now: number,
    repaired?: ReadonlySet<ProbeAlerts>,
  ): void {
    const items = updates.map((update) => {
      if (update.alerts === undefined) return { update, changes: [] };
      const all = this.#deduplicator.changes(update, this.#route);
      // An alert that was left firing in the receiver's own list would go on paging while it is muted.
      const isUrgent = ({ status }: AlertChange): boolean => this.#route.tracksAlerts && status === 'ok';
      const others = all.filter((change) => !isUrgent(change));
      const admitted = this.waiting.admit(this.#channel, update, others, muted.has(update), now);
      const changes = [...admitted, ...all.filter(isUrgent)];
      if (changes.some(({ previous }) => previous !== 'ok')) this.#parts.onNotifiedAlertChange();
      if (changes.length > 0) this.#deduplicator.record(update, changes, now);
      else if (repaired?.has(update)) changes.push(...this.#repairChanges(update, now));
      return {
        update,
        changes: changes
          .filter(({ status }) => status !== 'ok' || this.#channel.sendResolved !== false)
          .map((change) => this.#withEnd(change)),
      };
    });
    this.#enqueue('change', items, now);
  }

  /** The record of what the channel knows may be out of date, so the alerts that are open in a minute are notified again. */
  repeatOpenAlerts(): void {
    const alerts = this.#deduplicator.probes().flatMap((notified) => repeated(notified));
    this.#deduplicator.markDropped(alerts, this.#parts.clock.now());
  }

  /** For a channel that takes acknowledgements: passes on those of the alerts that it has. */
  acknowledge(probe: ProbeRef, now: number): void {
    if (!findChannelKind(this.#channel.target.kind)?.takesAcknowledgements) return;
    const { source } = this.#parts;
    const update = source.current(probe);
    const acknowledged = bySeries(update?.alerts?.filter((alert) => source.acknowledgementOf(alert)) ?? []);
    const changes = this.#deduplicator.notifiedOf(probe).filter((change) => acknowledged.has(seriesKey(change)));
    if (update !== undefined) this.#enqueue('acknowledgement', [{ update, changes }], now);
  }

  /** Removing a probe is no recovery, so only a channel that tracks alerts is notified of it. */
  forgetRemovedProbes(now: number): void {
    for (const { host, probe } of this.#deduplicator.probes().filter((each) => !this.#parts.source.exists(each))) {
      const changes = this.#deduplicator.changes({ host, probe, alerts: [] }, this.#route);
      this.#deduplicator.record({ host, probe }, changes, now);
      if (!this.#route.tracksAlerts) continue;
      this.worker.enqueue(newNotification('change', { host, probe, message: 'the probe was removed' }, changes, now));
    }
  }

  /** Queues reminders of the alerts whose repeat interval has passed, and returns the time until the next. */
  remind(now: number): number {
    const { source, grouping } = this.#parts;
    const { remindMs = Infinity } = this.#channel;
    if (findChannelKind(this.#channel.target.kind)?.expiresAlerts)
      return this.#resend(Math.min(remindMs, RESEND_MS), now);
    const due: ProbeChanges[] = [];
    let wait = Infinity;
    for (const notified of this.#deduplicator.probes()) {
      const left = ({ at = notified.at, wasDropped }: NotifiedAlert): number =>
        Math.min(remindMs, wasDropped ? AFTER_DROP_MS : Infinity) - Math.abs(now - at);
      for (const alert of notified.problems) if (left(alert) > 0) wait = Math.min(wait, left(alert));
      const problems = notified.problems.filter((alert) => left(alert) <= 0);
      if (problems.length === 0) continue;
      // A reminder would only lengthen the queue of a channel that is behind.
      const mustWait = this.worker.isBehind || !isOpen(this.#channel, now) || source.isMuted(notified, now);
      const update = mustWait ? undefined : source.current(notified);
      wait = Math.min(wait, update === undefined ? POSTPONE_MS : remindMs);
      if (update === undefined) continue;
      const changes = repeated({ ...notified, problems }, update.alerts);
      this.#deduplicator.record(notified, changes, now);
      const isWanted = (alert: Alert): boolean => this.#route.accepts(alert) && !source.acknowledgementOf(alert);
      due.push({ update, changes: withCurrent(changes, update, isWanted) });
    }
    for (const items of grouping ? [due] : due.map((item) => [item])) this.#enqueue('reminder', items, now);
    return wait;
  }

  /** A recovery may be notified long after the run that found it, and must give the same duration as its incident. */
  #withEnd(change: AlertChange): AlertChange {
    if (change.status !== 'ok') return change;
    const key = seriesKey(change);
    // An alert about the probe as a whole lasts until its last series recovers.
    const recovery = this.#parts.source.recoveriesOf?.(change)?.findLast(([series]) => key === '' || series === key);
    if (recovery === undefined || recovery[1] < Date.parse(change.since)) return change;
    return { ...change, ended: new Date(recovery[1]).toISOString() };
  }

  /** How to report a repair that has changed nothing for this channel: it came before the alert was notified, or failed after. */
  #repairChanges({ host, probe, alerts = [], result }: ProbeAlerts, now: number): AlertChange[] {
    if (result?.repair === undefined || this.#route.tracksAlerts || !isOpen(this.#channel, now)) return [];
    const { helped, problem } = result.repair;
    if (!helped) return this.#deduplicator.notifiedOf({ host, probe }, alerts);
    const alert: Alert = { host, probe, status: 'crit', message: '', since: result.time, ...problem };
    const wouldHaveHeard = this.#route.accepts(alert) && this.#channel.escalateAfterMs === undefined;
    const isFlapping = alerts.length > 0;
    return wouldHaveHeard && !isFlapping ? [{ ...alert, status: 'ok', previous: 'crit', ended: result.time }] : [];
  }

  #enqueue(kind: Notification['kind'], items: ProbeChanges[], now: number): void {
    const changed = items.filter(({ changes }) => changes.length > 0);
    const isApart = findChannelKind(this.#channel.target.kind)?.takesProbesApart;
    for (const item of changed.splice(0, isApart ? MAX_PROBES_APART : 0)) this.#enqueueTogether(kind, [item], now);
    this.#enqueueTogether(kind, changed, now);
  }

  #enqueueTogether(kind: Notification['kind'], items: ProbeChanges[], now: number): void {
    const changes = items.flatMap((item) => item.changes).sort((a, b) => severity(b.status) - severity(a.status));
    const worst = items.find((item) => item.changes.some((change) => change === changes[0]));
    if (worst === undefined) return;
    const repairs = items.flatMap(({ update: { host, probe, result }, changes: own }) =>
      result?.repair && own.length > 0 ? { host, probe, ...result.repair } : [],
    );
    const notification = newNotification(kind, worst.update, changes, now);
    const link = changes[0] && this.#parts.linkTo?.(changes[0]);
    this.worker.enqueue({
      ...notification,
      link,
      repairs: repairs.length > 0 ? repairs.slice(0, MAX_REPAIRS) : undefined,
    });
  }

  /** Alerts expire in a receiver that tracks them, unless they are sent again. */
  #resend(everyMs: number, now: number): number {
    if (this.#deduplicator.probes().length === 0) return Infinity;
    const left = everyMs - Math.abs(now - this.#resentAt);
    if (left > 0) return left;
    this.#resentAt = now;
    this.worker.sendWhenIdle(() => {
      const { source, clock } = this.#parts;
      const changes = this.#deduplicator.probes().flatMap((probe) => repeated(probe, source.current(probe)?.alerts));
      return changes[0] && newNotification('reminder', changes[0], changes, clock.now());
    });
    return everyMs;
  }
}

function routeOf(channel: Channel, source: ChannelView): Route {
  const accepts = filterOf(channel, (host) => source.groupsOf(host));
  return { accepts, tracksAlerts: findChannelKind(channel.target.kind)?.tracksAlerts ?? false };
}

/** The reminders whose alert is open now, and wanted. One may have ended, with its recovery waiting for its group. */
function withCurrent(
  changes: AlertChange[],
  { alerts }: ProbeAlerts,
  isWanted: (alert: Alert) => boolean,
): AlertChange[] {
  const open = bySeries((alerts ?? changes).filter(isWanted));
  return changes.filter((change) => open.has(seriesKey(change)));
}
