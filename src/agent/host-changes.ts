// Notices what has changed on the host, for its timeline: a reboot, a restart of the agent, a new kit.
import { formatDuration, SECOND } from '../base/text/quantity.ts';
import type { Config } from '../model/config.ts';
import { type HostChange, MAX_CHANGED_PROBES } from '../model/incident.ts';

const NAMES_SHOWN = 10;

/** What the agent remembers of the last time that it looked. */
export interface KnownHost {
  bootId?: string;
  kitId?: string;
  /** A digest of each enabled probe's settings and script, by name. */
  probes?: Record<string, string>;
  /** When the agent last started, or stopped in an orderly way. */
  seenAt?: number;
  /** Set by an orderly stop. Any later result is from an older release, which recorded no incidents. */
  isStopped?: true;
  changes: HostChange[];
}

/** `lastResult` is the time of the newest stored result. */
export function changesAtStart(
  known: KnownHost,
  boot: { id: string | undefined; time: number },
  lastResult: number,
  now: number,
): HostChange[] {
  if (known.seenAt === undefined) return [];
  const stoppedAt = Math.min(now, known.isStopped ? known.seenAt : Math.max(known.seenAt, lastResult));
  const away = formatDuration(Math.max(SECOND, Math.round((now - stoppedAt) / SECOND) * SECOND));
  const message = `The agent started, ${away} after it was last seen running`;
  const restart: HostChange = { time: now, kind: 'restart', message, stoppedAt };
  if (boot.id === undefined || known.bootId === undefined || boot.id === known.bootId) return [restart];
  return [{ time: Math.round(Math.max(stoppedAt, boot.time)), kind: 'reboot', message: 'The host booted' }, restart];
}

export function kitChange(known: KnownHost, { kit }: Config, now: number): HostChange[] {
  const [before, after] = [known.probes, kit?.probes];
  if (kit === undefined || before === undefined || after === undefined) return [];
  const names = [...new Set([...Object.keys(before), ...Object.keys(after)])].sort();
  const probes = names.filter((name) => before[name] !== after[name]);
  if (probes.length === 0 && kit.id === known.kitId) return [];
  const list = (verb: string, chosen: string[]): string[] => {
    const more = chosen.length > NAMES_SHOWN ? ` and ${chosen.length - NAMES_SHOWN} more` : '';
    return chosen.length === 0 ? [] : [`${verb} ${chosen.slice(0, NAMES_SHOWN).join(', ')}${more}`];
  };
  const [added, removed] = [before, after].map((digests) => probes.filter((name) => digests[name] === undefined));
  const changed = probes.filter((name) => before[name] !== undefined && after[name] !== undefined);
  const what = [...list('added', added ?? []), ...list('changed', changed), ...list('removed', removed ?? [])];
  const source = kit.id !== known.kitId && !kit.origin?.edited ? kit.origin?.source : undefined;
  const title = source === undefined ? 'The kit changed' : `Kit ${kit.id} was deployed from ${source.slice(0, 200)}`;
  const message = `${title}: ${what.join('; ') || 'no probe of this host changed'}`;
  return [{ time: now, kind: source ? 'deploy' : 'kit', message, probes: probes.slice(0, MAX_CHANGED_PROBES) }];
}
