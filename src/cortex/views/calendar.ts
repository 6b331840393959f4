import { DAY } from '../../base/text/quantity.ts';
import type { CalendarDay } from '../../model/api/types.ts';
import { earlierSpan, withEarlierPeriods } from '../../model/schedule/earlier-periods.ts';
import { dayFacts } from '../../model/schedule/period-days.ts';
import {
  advance,
  needsSuccesses,
  type Period,
  type PeriodLog,
  type RunFacts,
  startLog,
} from '../../model/schedule/periods.ts';
import type { ResultReader } from '../../store/cortex/result-reader.ts';
import type { Checkpoint } from '../../store/store.ts';
import type { FleetHost, FleetProbe } from '../fleet.ts';
import { iso } from '../iso-time.ts';
import { Refused } from '../refusal.ts';

const DEFAULT_DAYS = 31;
const MAX_DAYS = 92;

export function daysBetween(from: string | undefined, to: string): string[] {
  const last = Date.parse(to);
  const first = from === undefined ? last - (DEFAULT_DAYS - 1) * DAY : Date.parse(from);
  const count = (last - first) / DAY + 1;
  if (count < 1 || count > MAX_DAYS) throw new Refused(400, `from and to must span 1 to ${MAX_DAYS} days`);
  return Array.from({ length: count }, (_, index) => dayAfter(first, index));
}

/** Gives the days of one probe after another. A host's checkpoints are read once for all its probes. */
export class Calendar {
  readonly #store: ResultReader;
  readonly #days: string[];
  readonly #now: number;
  readonly #checkpoints = new Map<string, Checkpoint[]>();

  constructor(store: ResultReader, days: string[], now: number) {
    this.#store = store;
    this.#days = days;
    this.#now = now;
  }

  async daysOf(host: FleetHost, probe: FleetProbe): Promise<CalendarDay[]> {
    const now = hostTime(host, this.#now);
    const periods = await this.#periodsOf(host, probe, now);
    const days: CalendarDay[] = [];
    for (const day of this.#days) {
      const key = `${host.name} ${day}`;
      const checkpoints = this.#checkpoints.get(key) ?? (await this.#store.checkpoints(host.name, day));
      this.#checkpoints.set(key, checkpoints);
      const found = checkpoints.find((each) => each.probe === probe.config.name);
      const facts = dayFacts(periods, day, found?.first, now);
      days.push({ day, ...facts, count: found?.count ?? 0, ...(found && { last: iso(found.last) }) });
    }
    return days;
  }

  /** Whether one of the days was missed. */
  async hasMissed(host: FleetHost, probe: FleetProbe): Promise<boolean> {
    const now = hostTime(host, this.#now);
    const periods = await this.#periodsOf(host, probe, now);
    return this.#days.some((day) => dayFacts(periods, day, undefined, now).state === 'missed');
  }

  /** As `hasMissed`, but only by the records in memory, which makes it cheap enough to sort a fleet by. */
  hasRecordedMiss(host: FleetHost, { config }: FleetProbe): boolean {
    const periods = host.periodLog?.(config.name)?.periods ?? [];
    return periods.some(({ state, day = '' }) => state === 'missed' && this.#days.includes(day));
  }

  async #periodsOf(host: FleetHost, probe: FleetProbe, now: number): Promise<Period[]> {
    const log = currentLog(host, probe, now);
    const span = log && earlierSpan(log, this.#days[0] ?? '');
    if (log === undefined || span === undefined) return log?.periods ?? [];
    const runs: RunFacts[] = [];
    for await (const { time, outcome, status, attempts } of this.#store.results(host.name, probe.config.name, span)) {
      runs.push({ time, outcome, status, attempts });
    }
    return withEarlierPeriods(log, runs, probe.history.firstSeen, now);
  }
}

/** A probe's periods up to now. While its host is silent they go on under the last schedule that was recorded. */
function currentLog(host: FleetHost, { config, history }: FleetProbe, now: number): PeriodLog | undefined {
  const { name, timing } = config;
  const stored = host.periodLog?.(name);
  if (stored !== undefined) return advance(stored, now);
  return needsSuccesses(timing) ? { ...startLog(timing, history, [], now), earlierTiming: timing } : undefined;
}

/** Nothing more becomes due on a retired host. */
function hostTime({ state, lastContact, skewMs = 0 }: FleetHost, now: number): number {
  return (state === 'retired' ? (lastContact ?? now) : now) + skewMs;
}

function dayAfter(midnight: number, days: number): string {
  return iso(midnight + days * DAY).slice(0, 10);
}
