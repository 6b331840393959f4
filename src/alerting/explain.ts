import { systemClock } from '../base/clock.ts';
import { formatDuration } from '../base/text/quantity.ts';
import { type Alert, type ProbeRef, probeKey } from '../model/alert.ts';
import type { Channel } from '../model/channels.ts';
import { seriesKey } from '../model/result.ts';
import type { AlertSource } from './alerts.ts';
import { matchChannels } from './channel-ids.ts';
import { Dependencies } from './dependencies.ts';
import { type Mismatch, mismatchOf } from './filter.ts';
import { Flapping } from './flapping.ts';
import type { AlertingState } from './state.ts';
import { isOpen } from './waiting.ts';

/** Who would hear of a probe now. */
export interface Explanation {
  /** Sentences about the probe. */
  notes: string[];
  channels: { channel: string; hears: boolean; reason: string }[];
}

interface Subject {
  ref: ProbeRef;
  source: AlertSource;
  state: AlertingState;
  alerts: Alert[];
  /** Why no channel hears of it. */
  held: string | undefined;
  now: number;
}

/** Explains the probe's open alerts, or if it has none, a `crit` that begins now. It changes nothing. */
export function explain(
  ref: ProbeRef,
  channels: readonly Channel[],
  { source, state }: Pick<Subject, 'source' | 'state'>,
  now: number,
): Explanation {
  const current = source.current(ref);
  const open = (current && new Flapping(state.flapping).apply(current).alerts) ?? [];
  const supposed: Alert = { ...ref, status: 'crit', message: '', since: new Date(now).toISOString() };
  const name = `${ref.host} ${ref.probe}`;
  const notes = [
    open[0] ? `${name} is ${open[0].status}: ${open[0].message}` : `${name} has no alert. If it turned crit now:`,
  ];
  for (const dependency of source.rulesOf(ref)?.dependsOn ?? []) {
    if (!source.exists(dependency)) notes.push(`It depends on ${probeKey(dependency)}, which is not known here.`);
  }
  const cause = new Dependencies(state.dependencies, source, systemClock).causeOf(ref);
  const held = source.silenceOf(ref, now) ?? (cause && `it depends on ${probeKey(cause)}, which is down`);
  const subject = { ref, source, state, alerts: open.length > 0 ? open : [supposed], held, now };
  return {
    notes,
    channels: matchChannels(state, channels).present.map(({ id, channel }) => {
      const [hears, reason] = decide(id, channel, subject);
      const failure = hears ? state.failing(id).get('') : undefined;
      if (failure === undefined) return { channel: channel.name, hears, reason };
      return { channel: channel.name, hears: false, reason: `it matches, but is failing: ${failure.message}` };
    }),
  };
}

function decide(id: number, channel: Channel, { ref, source, state, alerts, held, now }: Subject): [boolean, string] {
  const groups = source.groupsOf(ref.host);
  const mismatch = mismatchOf(channel, () => groups);
  const notified = new Set(state.notified(id).get(probeKey(ref))?.problems.map(seriesKey));
  const matching = alerts.filter((alert) => notified.has(seriesKey(alert)) || mismatch(alert) === undefined);
  const [first] = alerts;
  const key = matching.length === 0 && first !== undefined ? mismatch(first) : undefined;
  if (key !== undefined) return [false, describeMismatch(key, channel, groups)];
  if (held !== undefined) return [false, held];
  const unacknowledged = matching.filter((alert) => source.acknowledgementOf(alert) === undefined);
  const by = unacknowledged.length === 0 && matching[0] ? source.acknowledgementOf(matching[0])?.by : undefined;
  if (by !== undefined) return [false, `acknowledged by ${by}`];
  if (!isOpen(channel, now)) {
    const hours = [channel.hours?.map(({ written }) => written).join(', '), channel.timezone].filter(Boolean);
    return [false, `it is outside its hours, ${hours.join(' in ')}`];
  }
  if (matching.some((alert) => notified.has(seriesKey(alert)))) return [true, 'it has been notified'];
  if (channel.escalateAfterMs === undefined) return [true, 'it matches'];
  const start = (state.waiting(id).get(probeKey(ref))?.since ?? []).reduce((min, [, time]) => Math.min(min, time), now);
  const left = formatDuration(Math.max(1, Math.ceil((start + channel.escalateAfterMs - now) / 1000)) * 1000);
  return [false, `it escalates in ${left}, if the alert is still open and unacknowledged`];
}

function describeMismatch(key: Mismatch, channel: Channel, groups: readonly string[]): string {
  if (key === 'itself') return 'the alert is about this channel';
  if (key === 'exclude') return `it excludes ${channel.exclude?.join(', ')}`;
  if (key === 'status') return `its status is ${channel.statuses.join(', ')}`;
  const listed = `its ${key} are ${channel[key]?.join(', ')}`;
  return key === 'groups' ? `${listed}, and the host is in ${groups.join(', ') || 'none'}` : listed;
}
