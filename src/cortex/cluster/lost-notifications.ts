import type { AlertingState, NotifiedAlert } from '../../alerting/state.ts';
import { SECOND } from '../../base/text/quantity.ts';
import { type ProbeRef, probeKey } from '../../model/alert.ts';
import { seriesKey } from '../../model/result.ts';

/** How long a host that is back gets to send its current results. Before that, the database's old ones would be notified. */
const SETTLE_MS = 30 * SECOND;

interface Remembered {
  channel: number;
  probe: ProbeRef;
  alerts: NotifiedAlert[];
}

/**
 * A database that loses commits forgets what the channels were last told. A channel could then go on believing in a
 * recovery that has not lasted, or never hear of one. A cortex that was running still knows, and puts that right.
 */
export class LostNotifications {
  readonly #state: AlertingState;
  #before: Remembered[] | undefined;
  #differing: (Remembered & { lostAt: number; backAt?: number })[] = [];

  /** `state` must ignore the writes of a cortex that does not lead. */
  constructor(state: AlertingState) {
    this.#state = state;
  }

  /** To be called before the older state replaces the newer. */
  remember(): void {
    this.#before = this.#read();
  }

  /** To be called after any state has been loaded. */
  compare(now: number): void {
    if (this.#before === undefined) return;
    const [before, after] = [byKey(this.#before), byKey(this.#read())];
    this.#before = undefined;
    for (const [key, entry] of new Map([...after, ...before])) {
      const alerts = before.get(key)?.alerts ?? [];
      if (summary(alerts) !== summary(after.get(key)?.alerts ?? []))
        this.#differing.push({ ...entry, alerts, lostAt: now });
    }
  }

  /**
   * Gives the probes whose alerts must be compared with the channels' again. Of their alerts, one that is over then gets
   * its recovery, and one that lasts gets a reminder.
   */
  restore(lastContactOf: (probe: ProbeRef) => number | undefined, now: number): ProbeRef[] {
    const restored: ProbeRef[] = [];
    this.#differing = this.#differing.filter((entry) => {
      const contact = lastContactOf(entry.probe) ?? 0;
      if (contact > entry.lostAt) entry.backAt ??= contact;
      if (entry.backAt === undefined || contact - entry.backAt < SETTLE_MS) return true;
      this.#merge(entry, now);
      restored.push(entry.probe);
      return false;
    });
    return restored;
  }

  #merge({ channel, probe, alerts, lostAt }: Remembered & { lostAt: number }, now: number): void {
    if (!this.#state.channels.get('')?.some(({ id }) => id === channel)) return;
    const table = this.#state.notified(channel);
    const stored = table.get(probeKey(probe));
    const isRecent = ({ at = stored?.at ?? 0 }: NotifiedAlert): boolean => at > lostAt;
    const kept = stored?.problems ?? [];
    const doubtful = [...kept.filter((alert) => !isRecent(alert)), ...alerts];
    const merged = new Map<string, NotifiedAlert>();
    for (const alert of doubtful) merged.set(seriesKey(alert), { ...alert, at: lostAt, wasDropped: true });
    for (const alert of kept.filter(isRecent)) merged.set(seriesKey(alert), alert);
    if (merged.size > 0) table.set(probeKey(probe), { at: now, ...stored, ...probe, problems: [...merged.values()] });
  }

  #read(): Remembered[] {
    return (this.#state.channels.get('') ?? []).flatMap(({ id }) =>
      this.#state
        .notified(id)
        .list()
        .map(([, { host, probe, problems }]) => ({ channel: id, probe: { host, probe }, alerts: problems })),
    );
  }
}

function byKey(entries: Remembered[]): Map<string, Remembered> {
  return new Map(entries.map((entry) => [`${entry.channel} ${probeKey(entry.probe)}`, entry]));
}

function summary(alerts: NotifiedAlert[]): string {
  return alerts
    .map((alert) => `${seriesKey(alert)} ${alert.status}`)
    .sort()
    .join('\n');
}
