import { DAY, HOUR, MINUTE } from '../../base/text/quantity.ts';
import { forecast } from './forecast.ts';
import { lookBackMs, type Timeline, thin } from './thin.ts';

const QUIET_REFIT_MS = 15 * MINUTE;
/** A mount that has moved by fewer percentage points than this keeps its forecast for `QUIET_REFIT_MS`. */
const MIN_CHANGE = 0.02;
/** Reading and fitting take at most this share of the time, and at most `BURST_MS` at once. */
const TIME_SHARE = 0.02;
const BURST_MS = 500;

interface Mount {
  times: number[];
  values: number[];
  seen: number;
  fit?: { time: number; value: number; hours: number | undefined; isRunaway: boolean };
}

/** Keeps a thinned history of each mount's used percentage, and says when it will come to 100. */
export class DiskFullForecaster {
  readonly #mounts = new Map<string, Mount>();
  readonly #stored: (mount: string, since: number) => Timeline;
  readonly #stopwatch: () => number;
  #budgetMs = BURST_MS;
  #now: number | undefined;
  #swept = 0;

  constructor(stored: (mount: string, since: number) => Timeline, stopwatch: () => number) {
    this.#stored = stored;
    this.#stopwatch = stopwatch;
  }

  hoursUntilFull(point: string, now: number, percent: number): number | undefined {
    if (!Number.isFinite(percent)) return undefined;
    if (now !== this.#now) this.#advance(now);
    const mount = this.#mounts.get(point) ?? this.#withinBudget(() => this.#seed(point, now));
    if (mount !== undefined) {
      mount.seen = now;
      if (Math.abs(now - (mount.times.at(-1) ?? -Infinity)) >= 0.98 * MINUTE) add(mount, now, percent);
      if (isDue(mount, now, percent)) this.#withinBudget(() => refit(mount, now, percent));
    }
    if (percent >= 100) return 0;
    const fit = mount?.fit;
    if (!fit?.hours) return undefined;
    // Between fits, apply the last fitted rate to the space that is free now.
    return Number(((fit.hours * (100 - percent)) / (100 - fit.value)).toPrecision(3));
  }

  #advance(now: number): void {
    this.#budgetMs = Math.min(BURST_MS, this.#budgetMs + TIME_SHARE * Math.abs(now - (this.#now ?? now)));
    this.#now = now;
    if (Math.abs(now - this.#swept) < HOUR) return;
    this.#swept = now;
    for (const [point, { seen }] of this.#mounts) if (now - seen > 2 * HOUR) this.#mounts.delete(point);
  }

  #withinBudget<Answer>(work: () => Answer): Answer | undefined {
    if (this.#budgetMs <= 0) return undefined;
    const start = this.#stopwatch();
    const answer = work();
    this.#budgetMs -= this.#stopwatch() - start;
    return answer;
  }

  #seed(point: string, now: number): Mount {
    const mount = { ...thinnedPast(this.#stored(point, now - lookBackMs(DAY)), now), seen: now };
    this.#mounts.set(point, mount);
    return mount;
  }
}

function add(mount: Mount, now: number, percent: number): void {
  const previous = mount.times.at(-1) ?? now;
  if (Math.floor(previous / QUIET_REFIT_MS) !== Math.floor(now / QUIET_REFIT_MS) || previous > now) {
    Object.assign(mount, thinnedPast(mount, now));
  }
  mount.times.push(now);
  mount.values.push(percent);
}

function isDue({ fit }: Mount, now: number, percent: number): boolean {
  if (fit === undefined) return true;
  const isMoving = fit.isRunaway || Math.abs(percent - fit.value) >= MIN_CHANGE;
  return Math.abs(now - fit.time) >= (isMoving ? MINUTE : QUIET_REFIT_MS);
}

function refit(mount: Mount, time: number, value: number): void {
  const series = { times: [...mount.times, time], values: [...mount.values, value] };
  const { hours, reason } = forecast(series, { value: 100, side: 'above' });
  mount.fit = { time, value, hours, isRunaway: reason === 'runaway' };
}

/** Samples from the future, after the clock was set back, are dropped. */
function thinnedPast({ times, values }: Timeline, now: number): Pick<Mount, 'times' | 'values'> {
  const end = times.findLastIndex((time) => time < now) + 1;
  return thin({ times: times.slice(0, end), values: values.slice(0, end) });
}
