// Up time needs evidence, and down time is not lost. See "Availability" in docs/incidents.md.
import { addDays, dayOf, instantOf } from './local-time.ts';
import { type Availability, durationOf, type EventOf, MINUTE, type Side, type Trace, type Violation } from './trace.ts';

type Span = [from: number, until: number];

/** Rounding, and the moment between a run's due time and its start. */
const TOLERANCE_SECONDS = 3;

export function* checkAvailability(trace: Trace): Iterable<Violation> {
  const settled = trace.all('settled').at(-1);
  for (const side of ['agent', 'cortex'] as const) {
    for (const [probe, keys] of Object.entries(trace.kitAt(settled).probes)) {
      if (keys.at !== undefined) continue;
      const row = settled[side].availability[probe];
      const errors = row === undefined ? ['no row'] : errorsIn(row, side, probe, trace, settled);
      for (const error of errors)
        yield { rule: 'wrong availability', message: `the ${side} has ${probe} with ${error}` };
    }
  }
}

function* errorsIn(
  row: Availability,
  side: Side,
  probe: string,
  trace: Trace,
  settled: EventOf<'settled'>,
): Iterable<string> {
  const { from, until, seconds, percent } = row;
  const windows = windowsOf(trace, settled, probe, [from, until]);
  const lengthOf = ([start, end]: Span, [least, most]: Span = [from, until]): number =>
    Math.max(0, Math.min(end, most, until) - Math.max(start, least, from)) / 1000;
  const outsideWindows = (span: Span): number =>
    windows.reduce((left, window) => left - lengthOf(span, window), lengthOf(span));
  const isPlain =
    !trace.hadWrongClock && !trace.hasForgotten('agent') && trace.all('kit').every(({ kit }) => kit.probes[probe]);

  // On a cortex, the time since the last contact is unknown, and an agent makes contact at least once a minute.
  const seen = side === 'cortex' ? until - MINUTE : until;
  const stored = new Set(settled.agent.results.map(({ run }) => run));
  const attempts = trace.all('attempt').filter((attempt) => attempt.probe === probe);
  const runs = [...new Map(attempts.map((attempt) => [attempt.run, attempt])).values()];
  const [least, most] = [
    { up: 0, down: 0 },
    { up: 0, down: 0 },
  ];
  for (const [index, { run, time, at, reading, index: place }] of runs.entries()) {
    const isCrit = Object.values(reading?.series ?? {}).includes('crit');
    if (reading === undefined) continue;
    // A run with output that was cut may count as down by a series that it did not measure, and never as up.
    const state = isCrit || !reading.isComplete ? 'down' : 'up';
    const due = (Math.floor(time / MINUTE) + 1) * MINUTE;
    const next = runs.slice(index + 1).find((later) => isPlain && stored.has(later.run) && later.reading);
    // The next run may be late by half the interval, and may itself be slow.
    const longest: Span = [time, Math.min(next?.time ?? Infinity, due + 3 * MINUTE)];
    most[state] += isPlain ? outsideWindows(longest) : lengthOf(longest);
    const stop = trace.all('ended').find((end) => end.side === 'agent' && end.index > place);
    // After a kill, nobody knows how long the agent outlived its last result.
    const isLast = stop?.wasKilled && !(runs[index + 1]?.index < stop.index && stored.has(runs[index + 1].run));
    const isCertain = isPlain && !isLast && stored.has(run) && reading.isComplete && at < due;
    if (isCertain)
      least[state] += outsideWindows([time, Math.min(seen, due, runs[index + 1]?.time ?? due, stop?.at ?? due)]);
  }
  for (const state of ['up', 'down'] as const) {
    if (seconds[state] < least[state] - TOLERANCE_SECONDS || seconds[state] > most[state] + TOLERANCE_SECONDS)
      yield `${seconds[state]} s ${state}, not ${least[state]} to ${most[state]}`;
  }
  const maintenance = windows.reduce((sum, window) => sum + lengthOf(window), 0);
  if (isPlain && Math.abs(seconds.maintenance - maintenance) > TOLERANCE_SECONDS)
    yield `${seconds.maintenance} s of maintenance, not ${maintenance}`;
  const total = seconds.up + seconds.down + seconds.unknown + seconds.maintenance;
  if (Math.abs(total - (until - from) / 1000) > TOLERANCE_SECONDS)
    yield `${total} s in all, not ${(until - from) / 1000}`;
  const measured = seconds.up + seconds.down;
  if (measured > 0 && !(Math.abs(percent - (100 * seconds.up) / measured) <= 100 / measured + 0.001))
    yield `${percent}% from ${seconds.up} s up and ${seconds.down} s down`;
}

function windowsOf(trace: Trace, settled: EventOf<'settled'>, probe: string, [from, until]: Span): Span[] {
  const { maintenance = [], timezone } = trace.kitAt(settled);
  const spans: Span[] = [];
  for (const window of maintenance.filter(({ probes }) => probes.includes(probe))) {
    for (let day = dayOf(from, timezone); day <= dayOf(until, timezone); day = addDays(day, 1)) {
      const start = instantOf(day, window.at, timezone);
      spans.push([start, start + durationOf(window.for)]);
    }
  }
  return spans;
}
