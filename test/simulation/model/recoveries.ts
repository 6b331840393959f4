// No recovery is announced without evidence. See docs/notifications.md, and "Status and for" in docs/thresholds.md.
import { type Change, type EventOf, iso, type Level, type ProbeKeys, type Trace, type Violation } from './trace.ts';

/** What an attempt shows of a series. Undefined if it shows nothing. */
export function levelOf({ reading }: EventOf<'attempt'>, series: string): Level | 'gone' | undefined {
  return reading?.series[series] ?? (reading?.isComplete ? 'gone' : undefined);
}

/** `for: 3` is three runs of the last three. */
export function windowOf(keys: ProbeKeys): { runs: number; of: number } {
  const [runs, of = runs] = String(keys.for ?? 1)
    .split(' of ')
    .map(Number);
  return { runs, of };
}

/** Each message once: one that was being delivered at a kill is sent again with the same id. */
export function messagesOf(trace: Trace): EventOf<'notified'>[] {
  const seen = new Set<string>();
  return trace.all('notified').filter(({ id }) => !seen.has(id) && seen.add(id));
}

export function* checkRecoveries(trace: Trace): Iterable<Violation> {
  for (const message of messagesOf(trace)) {
    for (const change of message.changes) {
      const versions = trace.versionsOf(change.probe);
      if (versions.length === 0 || change.problem !== undefined) continue;
      const attempts = trace.all('attempt').filter((one) => one.probe === change.probe && one.index < message.index);
      const needed = Math.min(...versions.map((keys) => windowOf(keys).runs));
      const subject = `${change.probe} ${change.series}`.trim();
      const says = `the ${message.side} told ${message.channel} at ${iso(message.at)} that ${subject} is ${change.status}`;
      if (change.status === 'ok') {
        const isImmediate = versions.every((keys) => keys.for === undefined && !keys.flapping);
        const isWrong =
          !hasRecovered(change, attempts, needed) ||
          (isImmediate && !trace.hasForgotten('agent') && isBadInNamedRun(change, message, attempts));
        if (isWrong) yield { rule: 'false recovery', message: says };
      } else if (change.series !== '' && !wasBad(change.series, attempts, needed)) {
        yield { rule: 'false alert', message: says };
      }
    }
  }
}

/** `since` names the run that gave the alert its status, so the evidence must come after that run. */
function hasRecovered({ series, since }: Change, attempts: EventOf<'attempt'>[], needed: number): boolean {
  const isBad = (attempt: EventOf<'attempt'>): boolean => ['warn', 'crit'].includes(levelOf(attempt, series));
  const named = attempts.findIndex(({ time }) => time === since);
  if (series === '') return attempts.slice(Math.max(0, named)).some(({ reading }) => reading !== undefined);
  const levels = attempts.slice(Math.max(named, attempts.findIndex(isBad)) + 1).map((one) => levelOf(one, series));
  return levels.includes('gone') || levels.filter((level) => level === 'ok').length >= Math.min(needed, 1);
}

/** A message names the run behind its first change. The series' last measurement up to that run must be healthy. */
function isBadInNamedRun(change: Change, message: EventOf<'notified'>, attempts: EventOf<'attempt'>[]): boolean {
  const named = attempts.findLastIndex(({ run }) => run === message.run);
  if (named < 0) return false;
  if (change.series === '') return attempts[named].reading === undefined;
  // A run that a kill cut off between its end and its commit is unknown to the next process.
  const level = attempts[named].reading?.series[change.series];
  return level === 'warn' || level === 'crit';
}

function wasBad(series: string, attempts: EventOf<'attempt'>[], needed: number): boolean {
  return attempts.filter((attempt) => ['warn', 'crit'].includes(levelOf(attempt, series))).length >= needed;
}
