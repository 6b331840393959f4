// Every lasting problem is notified, and the agent and the cortex agree on it. What was held back is never lost.
import { isHeldBack } from './on-call.ts';
import { levelOf, messagesOf, windowOf } from './recoveries.ts';
import { type EventOf, MINUTE, type Side, type Status, type Trace, type Violation } from './trace.ts';

/** A series that keeps its status for 30 minutes has stopped flapping. */
const LONGEST_FLAPPING = 33 * MINUTE;

export function* checkLastingProblems(trace: Trace): Iterable<Violation> {
  for (const settled of trace.all('settled')) {
    const kit = trace.kitAt(settled);
    for (const [probe, keys] of Object.entries(kit.probes)) {
      if (keys.at !== undefined) continue;
      const truth = lastingStatuses(trace, settled, probe);
      for (const side of ['agent', 'cortex'] as const) {
        const shown = settled[side].alerts[probe] ?? {};
        for (const series of new Set([...Object.keys(shown), ...truth.known])) {
          const [says, expected] = [shown[series] ?? 'ok', truth.of(series)];
          if (expected === undefined || says === expected) continue;
          yield { rule: 'wrong status', message: `the ${side} has ${probe} ${series} as ${says}, not ${expected}` };
        }
        for (const channel of kit.notify) {
          if (isHeldBack(trace, settled, side, channel, probe)) continue;
          const { heard, isFlapping } = lastHeard(trace, settled, side, channel.name, probe);
          for (const series of new Set([...heard.keys(), ...truth.known])) {
            const [says, expected] = [heard.get(series) ?? 'ok', truth.of(series)];
            if (expected === undefined || says === expected) continue;
            if (isFlapping.has(series) && (!truth.isSteady || settled.at - settled.since < LONGEST_FLAPPING)) continue;
            // A problem that a process notified while its disk was full is unknown to the next one, which sends no recovery.
            if (expected === 'ok' && trace.hasForgotten(side)) continue;
            const message = `${channel.name} last heard from the ${side} that ${probe} ${series} is ${says}, not ${expected}`;
            yield { rule: expected === 'ok' ? 'recovery not notified' : 'problem not notified', message };
          }
        }
      }
      // While a probe fails, the cortex keeps a series whose recovery it has not seen.
      const isCompared = ([series]: [string, Status]): boolean =>
        truth.of('') !== 'unknown' || settled.agent.alerts[probe]?.[series] !== undefined;
      const [onAgent, onCortex] = [settled.agent, settled.cortex].map(({ alerts }) =>
        JSON.stringify(
          Object.entries(alerts[probe] ?? {})
            .filter(isCompared)
            .sort(),
        ),
      );
      // An agent that has forgotten a series learns of it again only from a run that works.
      // A failure that carries very many series is oversized, and the cortex gets only the worst of them.
      const isOversized = Object.keys(settled.agent.alerts[probe] ?? {}).length > 10;
      const mayDiffer = (trace.hasForgotten('agent') || isOversized) && truth.of('') === 'unknown';
      if (truth.isSteady && !mayDiffer && onAgent !== onCortex)
        yield { rule: 'sides disagree', message: `${probe} is ${onAgent} on the agent and ${onCortex} on the cortex` };
    }
  }
}

/** The status that each series must have by now, or undefined where the runs leave it open. */
function lastingStatuses(trace: Trace, settled: EventOf<'settled'>, probe: string) {
  const { runs, of } = windowOf(trace.kitAt(settled).probes[probe]);
  const attempts = trace.all('attempt').filter((one) => one.probe === probe && one.index < settled.index);
  const isRecent = ({ at, time }: EventOf<'attempt'>): boolean => time >= settled.since && time <= at;
  const recent = [...new Map(attempts.filter(isRecent).map((one) => [one.run, one])).values()];
  const hasFailed = recent.every(({ reading }) => reading === undefined);
  const statusOf = (series: string): Status | undefined => {
    if (recent.length <= of) return undefined;
    if (series === '') return hasFailed ? 'unknown' : 'ok';
    const levels = recent.map((one) => levelOf(one, series)).map((level) => (level === 'gone' ? 'ok' : level));
    if (levels.every((level) => level === levels[0])) return levels[0];
    const isMostlyDown = levels
      .slice(of - 1)
      .every((_, start) => levels.slice(start, start + of).filter((level) => level === 'crit').length >= runs);
    return of > runs && isMostlyDown ? 'crit' : undefined;
  };
  const known = new Set(['', ...recent.flatMap(({ reading }) => Object.keys(reading?.series ?? {}))]);
  const isSteady = new Set(recent.map(({ reading }) => JSON.stringify(reading))).size === 1;
  return { known, isSteady, of: statusOf };
}

/** Removing a probe ends its alerts without a message. */
function lastHeard(trace: Trace, settled: EventOf<'settled'>, side: Side, channel: string, probe: string) {
  const removed = trace.all('kit').findLast(({ kit, index }) => index < settled.index && !kit.probes[probe]);
  const heard = new Map<string, Status>();
  const isFlapping = new Set<string>();
  const beforeRemoval = new Set<string>();
  for (const message of messagesOf(trace)) {
    if (message.side !== side || message.channel !== channel || message.index > settled.index) continue;
    for (const change of message.changes) {
      if (change.probe !== probe || change.problem !== undefined) continue;
      // When a failure ends and a series is still bad, the probe goes from `unknown` to that series' status.
      const status = change.series === '' && change.status !== 'unknown' ? 'ok' : change.status;
      heard.set(change.series, status);
      if (change.isFlapping) isFlapping.add(change.series);
      if (removed !== undefined) beforeRemoval.add(change.series);
    }
  }
  const shown = settled[side].alerts[probe] ?? {};
  for (const series of beforeRemoval) if (shown[series] === undefined) heard.delete(series);
  return { heard, isFlapping };
}
