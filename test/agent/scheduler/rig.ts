import { Scheduler } from '../../../src/agent/scheduler/scheduler.ts';
import type { Timing } from '../../../src/model/config.ts';
import type { Outcome } from '../../../src/model/result.ts';
import type { History } from '../../../src/model/schedule/due.ts';
import { show, timing, utc } from '../../model/schedule/timing.ts';

/** A scheduler on a clock that the test moves, in June 2026. Runs end at once with `outcome`; undefined leaves them running. */
export function rig(from: string, probes: Record<string, Partial<Timing>>, histories = new Map<string, History>()) {
  let [skew, monotonic] = [utc(`2026-06-${from}`), 0];
  const timers = new Set<{ at: number; callback: () => void }>();
  const startedAt = new Map<string, number>();
  const now = () => skew + monotonic;
  const history = (name: string) => histories.get(name) ?? { failures: 0 };
  const note = (list: string[], name: string) => list.push(`${name} ${show(now()).slice(8)}`);

  const scheduler = new Scheduler({
    host: 'web1',
    clock: {
      now,
      monotonic: () => monotonic,
      after(ms, callback) {
        const timer = { at: monotonic + (ms > 1 ? ms - self.earlyMs : ms), callback };
        timers.add(timer);
        return () => timers.delete(timer);
      },
    },
    maxSleepMs: 10_000,
    history,
    start(name, lateMs) {
      note(self.runs, name);
      self.lateMs = lateMs;
      startedAt.set(name, now());
      if (self.outcome !== undefined) self.finish(name, self.outcome);
    },
    overlap: (name) => note(self.overlaps, name),
    onWake: () => self.wakes++,
    clockStepped: (ms) => self.steps.push(ms),
  });

  const self = {
    scheduler,
    histories,
    timers,
    outcome: 'success' as Outcome | undefined,
    earlyMs: 0,
    lateMs: 0,
    wakes: 0,
    runs: [] as string[],
    overlaps: [] as string[],
    steps: [] as number[],
    set(probes: Record<string, Partial<Timing>>, changed: string[] = []) {
      scheduler.set(
        Object.entries(probes).map(([name, more]) => ({ name, timing: timing(more), changed: changed.includes(name) })),
      );
    },
    trigger(name: string) {
      startedAt.set(name, now());
      scheduler.began(name);
    },
    finish(name: string, outcome: Outcome) {
      const before = history(name);
      if (outcome === 'success') histories.set(name, { ...before, lastSuccess: startedAt.get(name), failures: 0 });
      if (outcome === 'failure') histories.set(name, { ...before, lastFailure: now(), failures: before.failures + 1 });
      scheduler.finished(name, outcome);
    },
    /** Lets time pass, and gives the runs that started in it. */
    pass(ms: number) {
      const end = monotonic + ms;
      for (let [timer] = timers; timer !== undefined && timer.at <= end; [timer] = timers) {
        timers.delete(timer);
        monotonic = Math.max(monotonic, timer.at);
        timer.callback();
      }
      monotonic = end;
      return self.runs.splice(0);
    },
    stall(ms: number) {
      monotonic += ms;
    },
    step(ms: number) {
      skew += ms;
    },
  };
  self.set(probes);
  return self;
}
