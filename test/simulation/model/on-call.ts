// What holds a notification back: silences, maintenance, depends_on, hours and escalate_after.
import { localTime, periodOf } from './local-time.ts';
import { messagesOf } from './recoveries.ts';
import {
  type ChannelKeys,
  durationOf,
  type EventOf,
  iso,
  type Kit,
  MINUTE,
  type Side,
  type Trace,
  type Violation,
} from './trace.ts';

/** How long after its reason has ended a held problem may still be on its way. */
const RELEASE = 2 * MINUTE;

export function isInMaintenance({ maintenance = [], timezone }: Kit, probe: string, time: number): boolean {
  return maintenance.some(
    (window) =>
      window.probes.includes(probe) && time < periodOf(time, window.at, timezone).start + durationOf(window.for),
  );
}

function isInHours({ hours, timezone }: ChannelKeys, time: number): boolean {
  if (hours === undefined) return true;
  const [from, until] = hours.split('-');
  const now = iso(localTime(time, timezone)).slice(11, 16);
  return from < until ? now >= from && now < until : now >= from || now < until;
}

/** Whether a channel may rightly be behind on a probe at the end of a quiet stretch. */
export function isHeldBack(
  trace: Trace,
  settled: EventOf<'settled'>,
  side: Side,
  channel: ChannelKeys,
  probe: string,
): boolean {
  const kit = trace.kitAt(settled);
  const cause = kit.probes[probe].depends_on;
  const isCauseBad = (attempt: EventOf<'attempt'>): boolean =>
    attempt.probe === cause &&
    attempt.at >= settled.since &&
    (attempt.reading === undefined || Object.values(attempt.reading.series).includes('crit'));
  return (
    [settled.at - RELEASE, settled.at].some((time) => isInMaintenance(kit, probe, time) || !isInHours(channel, time)) ||
    trace
      .all('silence')
      .some((one) => one.probe === probe && one.until > settled.at - RELEASE && [side, 'agent'].includes(one.side)) ||
    trace.all('attempt').some((attempt) => attempt.index < settled.index && isCauseBad(attempt))
  );
}

/** No problem is announced while something holds it back. Times are those of the sender's own clock. */
export function* checkHolds(trace: Trace): Iterable<Violation> {
  const announced = new Set<string>();
  for (const message of messagesOf(trace)) {
    const { side, made, changes } = message;
    const kit = trace.kitAt(message);
    const channel = kit.notify.find(({ name }) => name === message.channel);
    const says = `the ${side} made a message for ${channel.name} at ${iso(made)}`;
    if (!isInHours(channel, made)) yield { rule: 'outside hours', message: says };
    for (const { probe, series, status, problem } of changes) {
      const key = `${side} ${channel.name} ${probe}`;
      const isFirst = !announced.has(key);
      announced.add(key);
      if (status === 'ok' || problem !== undefined || trace.versionsOf(probe).length === 0) continue;
      const about = `${says}, about ${probe} ${series}`;
      if (trace.all('kit').every((version) => isInMaintenance(version.kit, probe, made)))
        yield { rule: 'during maintenance', message: about };
      if (isSilenced(trace, message, probe)) yield { rule: 'during a silence', message: about };
      if (isFirst && series !== '' && hasBadCause(trace, message, probe))
        yield { rule: 'cause was down', message: about };
      if (series !== '' && channel.escalate_after !== undefined && !trace.hadWrongClock) {
        const first = trace.all('run').find((run) => run.probe === probe && wasBad(trace, run.run));
        if (made < first.time + durationOf(channel.escalate_after)) yield { rule: 'early escalation', message: about };
      }
    }
  }
}

/** A series gives at most five changes before it counts as flapping, and one message when it has settled. Few say that it flaps. */
export function* checkFlapping(trace: Trace): Iterable<Violation> {
  const recent = new Map<string, EventOf<'notified'>[]>();
  for (const message of messagesOf(trace)) {
    for (const { probe, series, problem, isFlapping } of message.changes) {
      if (series === '' || problem !== undefined || !trace.versionsOf(probe)[0]?.flapping) continue;
      const key = `${message.side} told ${message.channel} of ${probe} ${series}${isFlapping ? ' flapping' : ''}`;
      // Runs out of turn, at a start or an edit, make the gaps shorter than a minute.
      const since = Math.max(trace.last('kit', message).at + MINUTE, message.made - 9 * MINUTE);
      // A step of the clock may end the flapping, and the changes are then counted anew.
      const step = trace.last('clock', message)?.index ?? -1;
      const messages = [...(recent.get(key) ?? []), message].filter(
        ({ made, index }) => made > since && made <= message.made && index > step,
      );
      recent.set(key, messages);
      if (messages.length > 6) yield { rule: 'storm', message: `the ${key} ${messages.length} times in 9 minutes` };
    }
  }
}

function wasBad(trace: Trace, run: string): boolean {
  return trace
    .all('attempt')
    .some(
      (one) => one.run === run && (!one.reading || Object.values(one.reading.series).some((level) => level !== 'ok')),
    );
}

function isSilenced(trace: Trace, { side, made }: EventOf<'notified'>, probe: string): boolean {
  if (side === 'agent' && trace.hadWrongClock) return false;
  return trace
    .all('silence')
    .some((one) => one.side === side && one.probe === probe && made > one.from && made < one.until);
}

/** Judged only where nothing else can explain a message: the cause has been crit in each run, from the first. */
function hasBadCause(trace: Trace, message: EventOf<'notified'>, probe: string): boolean {
  const cause = trace.versionsOf(probe)[0].depends_on;
  const isFixed = trace.all('kit').every(({ kit }) => kit.probes[cause] && kit.probes[probe]?.depends_on === cause);
  if (!isFixed || trace.versionsOf(cause).some((keys) => keys.for !== undefined)) return false;
  const attempts = trace.all('attempt').filter((one) => one.probe === cause && one.index < message.index);
  return attempts.length > 1 && attempts.every(({ reading }) => reading?.series.a === 'crit');
}
