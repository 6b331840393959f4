import { HOUR, SECOND } from '../../base/text/quantity.ts';
import type { Result } from '../../model/result.ts';
import { nextTime } from '../../model/schedule/schedule.ts';
import { exportedKey } from '../metrics/names.ts';
import { type Measured, type Point, resultPoints, statePoints } from '../metrics/points.ts';
import type { HostSnapshot, ProbeSnapshot } from '../metrics/source.ts';
import type { PointGroup } from './protocol.ts';

/** A little under the minute at which sweeps come, so that timer jitter does not skip one. */
const STATE_INTERVAL_MS = 55 * SECOND;
/** No engine takes a sample of this age for a current one. */
const EXPIRED_MS = HOUR;

/** What was last sent for a probe, or for a host's state. */
interface LastSent {
  time: number;
  /** JSON from which its series can be made again. It takes a fraction of their memory, and is quick to compare. */
  shape: string;
}

interface ProbeLastSent extends LastSent {
  /** It has ended, and is marked so once the store has been sent up to here. */
  endsAt?: number;
}

/** The time, the store's last result, and how far that has been sent. */
export interface Progress {
  now: number;
  head: number;
  through: number;
}

/** Tracks what is sent, to know which series have ended. */
export class SeriesTracker {
  readonly #probes = new Map<string, Map<string, ProbeLastSent>>();
  readonly #hosts = new Map<string, LastSent>();

  /** The group of a result. One that is older than its probe's latest, such as an imported one, ends nothing. */
  follow(result: Result): PointGroup {
    const { host, probe } = result;
    const group: PointGroup = { host, probe, time: Date.parse(result.time), points: resultPoints(result), ended: [] };
    const sentByProbe = this.#probes.get(host) ?? new Map<string, ProbeLastSent>();
    const before = sentByProbe.get(probe);
    if (before !== undefined && before.time >= group.time) return group;
    const shape = resultShape(result);
    if (before && before.shape !== shape) group.ended = missing(resultPoints(JSON.parse(before.shape)), group.points);
    this.#probes.set(host, sentByProbe.set(probe, { time: group.time, shape }));
    return group;
  }

  /** Host by host: its state, if that is due, and staleness markers for its stale and removed probes. */
  *sweep(hosts: Iterable<HostSnapshot>, progress: Progress): Generator<PointGroup[]> {
    const gone = new Set([...this.#probes.keys(), ...this.#hosts.keys()]);
    for (const host of hosts) {
      gone.delete(host.name);
      yield [...this.#endedSeries(host, progress), ...this.#hostState(host, progress.now)];
    }
    for (const name of gone) {
      yield [
        ...this.#endedSeries({ name, probes: [] }, progress),
        ...this.#hostState({ name, probes: [] }, progress.now),
      ];
      this.#hosts.delete(name);
    }
  }

  *#endedSeries({ name: host, probes }: HostSnapshot, { now, head, through }: Progress): Generator<PointGroup> {
    const sentByProbe = this.#probes.get(host);
    const current = new Map(probes.map((probe) => [probe.name, probe]));
    for (const [probe, sent] of sentByProbe ?? []) {
      const known = current.get(probe);
      sent.endsAt = known?.isStale === false ? undefined : Math.min(head, sent.endsAt ?? head);
      if (sent.endsAt === undefined || sent.endsAt > through) continue;
      sentByProbe?.delete(probe);
      const time = endTime(sent.time, known, now);
      if (time - sent.time > EXPIRED_MS) continue;
      yield { host, probe, time, points: [], ended: resultPoints(JSON.parse(sent.shape)) };
    }
    if (sentByProbe?.size === 0) this.#probes.delete(host);
  }

  *#hostState(host: HostSnapshot, now: number): Generator<PointGroup> {
    const probes = host.probes.map(({ name, isStale, lastSuccess }) => ({
      name,
      isStale,
      lastSuccess: lastSuccess && 1,
    }));
    const shape = JSON.stringify({ ...host, probes });
    const before = this.#hosts.get(host.name);
    if (before?.shape === shape && Math.abs(now - before.time) < STATE_INTERVAL_MS) return;
    this.#hosts.set(host.name, { time: now, shape });
    const points = statePoints(host);
    const ended = before && before.shape !== shape ? missing(statePoints(JSON.parse(before.shape)), points) : [];
    if (points.length + ended.length > 0) yield { host: host.name, time: now, points, ended };
  }
}

/** A silent host may yet send what it measured meanwhile, and an engine would refuse that behind a later marker. */
function endTime(last: number, probe: ProbeSnapshot | undefined, now: number): number {
  const due = probe === undefined ? now : nextTime(probe.timing, last) - 1;
  return Math.max(last + 1, Math.min(now, due));
}

function resultShape({ host, probe, outcome, samples, prometheus }: Result): string {
  const names = samples?.map((sample) => ({ ...sample, value: 0 }));
  const shape: Measured = {
    host,
    probe,
    outcome,
    status: 'ok',
    attempts: 0,
    duration_ms: 0,
    samples: names,
    prometheus,
  };
  return JSON.stringify(shape);
}

function missing(before: Point[], after: Point[]): Point[] {
  const kept = new Set(after.map(exportedKey));
  return before.filter((point) => !kept.has(exportedKey(point)));
}
