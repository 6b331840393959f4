import { counted, MINUTE } from '../base/text/quantity.ts';
import type { Channel } from '../model/channels.ts';
import { type Result, type Status, seriesKey, severity } from '../model/result.ts';
import type { Memos } from '../store/memos.ts';
import { type Comparison, compare, type Problem, restate } from './compare.ts';
import { Courier, type CourierParts } from './courier.ts';
import { type Filter, filterOf } from './filter.ts';
import { type Change, type Notification, newNotification, standInResult } from './notification.ts';
import { Queue } from './queue.ts';
import { type Subject, Told } from './told.ts';

const REFRESH_MS = MINUTE;

export interface AudienceParts extends CourierParts {
  memos: Memos;
  isSilenced: (subject: Subject) => boolean;
  latest: (subject: Subject) => Result | undefined;
  /** Whether reminders that fall due together are one message. */
  groupsReminders?: boolean;
}

/** What there is to say of one probe on one host. */
interface Item {
  result: Result;
  changes: Change[];
}

/** One channel: it decides what the channel has yet to hear, and hands that to its courier. */
export class Audience {
  readonly courier: Courier;
  readonly #parts: AudienceParts;
  readonly #told: Told;
  readonly #queue: Queue;
  #channel: Channel;
  #filter: Filter;
  #refreshedAt = 0;

  constructor(parts: AudienceParts, id: number, channel: Channel) {
    this.#parts = parts;
    this.#channel = channel;
    this.#filter = filterOf(channel);
    this.#told = new Told(parts.memos, id);
    this.#queue = new Queue(parts.memos, id);
    this.courier = new Courier(parts, channel, this.#queue);
  }

  /** Forgets a channel that has left the config. */
  static dismiss({ memos, log }: AudienceParts, id: number, name: string): void {
    const [told, queue] = [new Told(memos, id), new Queue(memos, id)];
    if (queue.size > 0) {
      const message = `The channel ${name} was removed, and with it ${counted(queue.size, 'unsent notification')}`;
      log.write('warning', 'notification_failed', message, { channel: name });
    }
    queue.clear();
    for (const account of told.all()) told.forget(account);
  }

  get unsent(): number {
    return this.#queue.size;
  }

  /** Alertmanager keeps a list of what is firing, where the others pass on messages. */
  get #keepsAlerts(): boolean {
    return this.#channel.target.kind === 'alertmanager';
  }

  configure(channel: Channel): void {
    this.#channel = channel;
    this.#filter = filterOf(channel);
    this.#refreshedAt = 0;
    this.courier.configure(channel);
  }

  /** Stages one notification for all that these results change, and says whether they changed anything. */
  hear(results: readonly Result[], now: number, onSilenced: (subject: Subject) => void): boolean {
    const news: Item[] = [];
    for (const result of results) {
      const told = this.#told.problems(result);
      if (told.length === 0 && result.findings === undefined) continue;
      let comparison = this.#compare(told, result);
      if (comparison.changes.length > 0 && this.#parts.isSilenced(result)) {
        onSilenced(result);
        comparison = this.#despiteSilence(told, comparison);
      }
      if (comparison.changes.length === 0) continue;
      this.#told.set(result, comparison.problems, now);
      news.push({ result, changes: comparison.changes });
    }
    this.#stage('change', news, now);
    return news.length > 0;
  }

  /** Ends the problems of probes that are gone. That is no recovery, so only a list of alerts hears of it. */
  retain(exists: (subject: Subject) => boolean, now: number): void {
    for (const account of this.#told.all().filter((subject) => !exists(subject))) {
      this.#told.forget(account);
      if (!this.#keepsAlerts) continue;
      const result = standInResult(account.host, account.probe, 'the probe was removed', now);
      this.courier.stage(newNotification('change', result, this.#compare(account.problems, result).changes, now));
    }
  }

  /** Repeats what is due to be repeated, and gives the time until more is. */
  remind(now: number): number {
    const { remindMs } = this.#channel;
    if (this.#keepsAlerts) return this.#refresh(Math.min(remindMs ?? REFRESH_MS, REFRESH_MS), now);
    if (remindMs === undefined) return Infinity;
    // A reminder would only lengthen the queue of a channel that is behind.
    const isBehind = this.unsent > 0;
    const due: Item[] = [];
    let wait = Infinity;
    for (const account of this.#told.all()) {
      const left = remindMs - Math.abs(now - account.at);
      wait = Math.min(wait, left > 0 ? left : remindMs);
      if (left > 0) continue;
      const { host, probe, problems } = account;
      this.#told.set(account, problems, now);
      const wanted = problems.filter(({ status }) => this.#filter(probe, status));
      const result = this.#parts.latest(account);
      if (isBehind || wanted.length === 0 || result === undefined || this.#parts.isSilenced(account)) continue;
      due.push({ result, changes: restate(host, probe, wanted, result.findings) });
    }
    const messages = this.#parts.groupsReminders ? [due] : due.map((item) => [item]);
    for (const items of messages) this.#stage('reminder', items, now);
    return wait;
  }

  #stage(kind: Notification['kind'], items: Item[], now: number): void {
    const changes = items.flatMap((item) => item.changes).sort((a, b) => severity(b.status) - severity(a.status));
    const worst = items.find((item) => item.changes.some((change) => change === changes[0]));
    if (worst !== undefined) this.courier.stage(newNotification(kind, worst.result, changes, now));
  }

  #refresh(everyMs: number, now: number): number {
    if (this.#told.all().length === 0) return Infinity;
    const left = everyMs - Math.abs(now - this.#refreshedAt);
    if (left > 0) return left;
    this.#refreshedAt = now;
    this.courier.refresh(() => this.#firing(Date.now()));
    return everyMs;
  }

  #firing(now: number): Notification | undefined {
    const changes = this.#told
      .all()
      .flatMap((account) =>
        restate(account.host, account.probe, account.problems, this.#parts.latest(account)?.findings),
      );
    const [first] = changes;
    return (
      first && newNotification('reminder', standInResult(first.host, first.probe, first.message, now), changes, now)
    );
  }

  #compare(told: Problem[], result: Result): Comparison {
    const wants = (status: Status): boolean => this.#filter(result.probe, status);
    if (!this.#keepsAlerts) return compare(told, result, wants);
    // An alert outside the filter must not fire, even as the sequel to one inside it.
    return compare(told, { ...result, findings: result.findings?.filter(({ status }) => wants(status)) }, wants);
  }

  /** An alert that was left firing would go on paging throughout the silence. */
  #despiteSilence(told: Problem[], { changes }: Comparison): Comparison {
    const recoveries = this.#keepsAlerts ? changes.filter(({ status }) => status === 'ok') : [];
    const ended = new Set(recoveries.map(seriesKey));
    return { problems: told.filter((problem) => !ended.has(seriesKey(problem))), changes: recoveries };
  }
}
