// No period runs twice after a success, and none is green without one. See docs/schedules.md.
import { dayOf, periodOf } from './local-time.ts';
import { type EventOf, HOUR, iso, MINUTE, type Trace, type Violation } from './trace.ts';

export function* checkPeriods(trace: Trace): Iterable<Violation> {
  const settled = trace.all('settled').at(-1);
  const stored = new Set(settled.agent.results.filter(({ outcome }) => outcome === 'success').map(({ run }) => run));
  const successes = trace.all('attempt').filter(({ reading }) => reading !== undefined);
  yield* repeatedPeriods(trace, successes, stored);
  for (const [probe, keys] of Object.entries(trace.kitAt(settled).probes)) {
    if (keys.at === undefined) continue;
    const own = successes.filter((success) => success.probe === probe);
    yield* wrongDays(trace, settled, probe, own, stored);
    yield* periodNotRun(trace, settled, probe);
  }
}

function* repeatedPeriods(trace: Trace, successes: EventOf<'attempt'>[], stored: Set<string>): Iterable<Violation> {
  for (const run of trace.all('run')) {
    const { timezone, probes } = trace.kitAt(run);
    const at = probes[run.probe]?.at;
    if (at === undefined) continue;
    const { start, end, day } = periodOf(run.time, at, timezone);
    const boot = trace.all('started').findLast(({ side, index }) => side === 'agent' && index < run.index);
    const done = successes.find(
      (success) =>
        success.probe === run.probe &&
        success.index < run.index &&
        success.time >= start &&
        success.time < end &&
        // A success that an earlier process never stored is run again: a run is done at least once.
        (stored.has(success.run) || success.index > boot.index) &&
        // One that a wrong clock dated says nothing about the real period.
        (trace.last('clock', success)?.offset ?? 0) === 0 &&
        !isContradicted(success, run, successes),
    );
    if (done === undefined) continue;
    const message = `${run.probe} ran at ${iso(run.time)}, though the period of ${day} succeeded at ${iso(done.time)}`;
    yield { rule: 'repeated period', message };
  }
}

/** A later success that is dated hours earlier makes the agent take this one for the work of a wrong clock. */
function isContradicted(success: EventOf<'attempt'>, run: EventOf<'run'>, successes: EventOf<'attempt'>[]): boolean {
  const isDatedEarlier = ({ probe, index, time }: EventOf<'attempt'>): boolean =>
    probe === run.probe && index > success.index && index < run.index && time < success.time - 3 * HOUR;
  // A clock that is corrected jumps past the success, which then holds.
  return run.time < success.time + 5 * MINUTE && successes.some(isDatedEarlier);
}

function* wrongDays(
  trace: Trace,
  settled: EventOf<'settled'>,
  probe: string,
  successes: EventOf<'attempt'>[],
  stored: Set<string>,
): Iterable<Violation> {
  const zone = trace.kitAt(settled).timezone;
  const times = new Set(trace.all('kit').map(({ kit }) => kit.probes[probe]?.at));
  const isPlain = times.size === 1 && !trace.hadWrongClock && !trace.hasForgotten('agent');
  times.delete(undefined);
  // After a change, a period may belong to the day of that change.
  const daysOf = ({ time }: EventOf<'attempt'>): string[] => [
    ...[...times].map((at) => periodOf(time, at, zone).day),
    ...(isPlain ? [] : [dayOf(time, zone)]),
  ];
  const mayBeGreen = new Set(successes.flatMap(daysOf));
  const mustBeGreen = new Set(isPlain ? successes.filter(({ run }) => stored.has(run)).flatMap(daysOf) : []);
  for (const side of ['agent', 'cortex'] as const) {
    for (const [day, state] of Object.entries(settled[side].calendar[probe] ?? {})) {
      const says = `the ${side} has ${probe} as ${state} on ${day}`;
      if (state === 'done' && !mayBeGreen.has(day)) yield { rule: 'green without a success', message: says };
      if (state !== 'done' && mustBeGreen.has(day)) yield { rule: 'success not green', message: says };
      const onAgent = settled.agent.calendar[probe][day];
      // The cortex may have heard of a success that the agent then lost with a full disk.
      const isLostOnAgent = state === 'done' && trace.hasForgotten('agent');
      if (state !== onAgent && !isLostOnAgent)
        yield { rule: 'calendars differ', message: `${says}, and the agent as ${onAgent}` };
    }
  }
}

/** A time that was missed is caught up. */
function* periodNotRun(trace: Trace, settled: EventOf<'settled'>, probe: string): Iterable<Violation> {
  const { timezone, probes } = trace.kitAt(settled);
  const { at, catch_up } = probes[probe];
  const { start, day } = periodOf(settled.at, at, timezone);
  const lastWithout = trace.all('kit').findLast(({ kit }) => kit.probes[probe]?.at !== at);
  const added = trace.all('kit').find(({ index }) => index > (lastWithout?.index ?? -1));
  if (catch_up === false || added.at >= start || start > settled.since || trace.hasForgotten('agent')) return;
  if (trace.all('run').some((run) => run.probe === probe && (run.time >= start || run.at >= start))) return;
  if (trace.hadWrongClock && trace.all('kit').length > 1) return;
  yield { rule: 'period not run', message: `${probe} never ran in the period of ${day}` };
}
