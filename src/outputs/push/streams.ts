import { HOUR, SECOND } from '../../base/text/quantity.ts';
import type { Result } from '../../model/result.ts';
import { nextTime } from '../../model/schedule/schedule.ts';
import { exportedKey } from '../metrics/names.ts';
import { type Measured, type Point, resultPoints, standingPoints } from '../metrics/points.ts';
import type { HostNow, ProbeNow } from '../metrics/source.ts';
import type { Parcel } from './protocol.ts';

/** A little under the minute at which sweeps come, so that none is missed by a hair. */
const STANDING_EVERY_MS = 55 * SECOND;
/** No engine takes a sample of this age for a current one. */
const FORGOTTEN_MS = HOUR;

/** What was last sent of a probe, or of a host's standing. */
interface Stream {
  time: number;
  /** JSON from which its series can be made again. It takes a fraction of their memory, and is quick to compare. */
  shape: string;
}

interface ProbeStream extends Stream {
  /** It has ended, and is marked so once the store has been sent up to here. */
  endsAt?: number;
}

/** The time, the store's last result, and how far that has been sent. */
export interface Progress {
  now: number;
  head: number;
  through: number;
}

/** Follows what is sent, to know which series have ended. */
export class Streams {
  readonly #probes = new Map<string, Map<string, ProbeStream>>();
  readonly #standings = new Map<string, Stream>();

  /** The parcel of a result. One that is older than its probe's latest, such as an imported one, ends nothing. */
  follow(result: Result): Parcel {
    const { host, probe } = result;
    const parcel: Parcel = { host, probe, time: Date.parse(result.time), points: resultPoints(result), ended: [] };
    const streams = this.#probes.get(host) ?? new Map<string, ProbeStream>();
    const before = streams.get(probe);
    if (before !== undefined && before.time >= parcel.time) return parcel;
    const shape = resultShape(result);
    if (before && before.shape !== shape) parcel.ended = missing(resultPoints(JSON.parse(before.shape)), parcel.points);
    this.#probes.set(host, streams.set(probe, { time: parcel.time, shape }));
    return parcel;
  }

  /** Host by host: its standing, if that is due, and the ends of its stale and removed probes. */
  *sweep(hosts: Iterable<HostNow>, progress: Progress): Generator<Parcel[]> {
    const gone = new Set([...this.#probes.keys(), ...this.#standings.keys()]);
    for (const host of hosts) {
      gone.delete(host.name);
      yield [...this.#endings(host, progress), ...this.#standing(host, progress.now)];
    }
    for (const name of gone) {
      yield [...this.#endings({ name, probes: [] }, progress), ...this.#standing({ name, probes: [] }, progress.now)];
      this.#standings.delete(name);
    }
  }

  *#endings({ name: host, probes }: HostNow, { now, head, through }: Progress): Generator<Parcel> {
    const streams = this.#probes.get(host);
    const current = new Map(probes.map((probe) => [probe.name, probe]));
    for (const [probe, stream] of streams ?? []) {
      const known = current.get(probe);
      stream.endsAt = known?.isStale === false ? undefined : Math.min(head, stream.endsAt ?? head);
      if (stream.endsAt === undefined || stream.endsAt > through) continue;
      streams?.delete(probe);
      const time = endTime(stream.time, known, now);
      if (time - stream.time > FORGOTTEN_MS) continue;
      yield { host, probe, time, points: [], ended: resultPoints(JSON.parse(stream.shape)) };
    }
    if (streams?.size === 0) this.#probes.delete(host);
  }

  *#standing(host: HostNow, now: number): Generator<Parcel> {
    const probes = host.probes.map(({ name, isStale, lastSuccess }) => ({
      name,
      isStale,
      lastSuccess: lastSuccess && 1,
    }));
    const shape = JSON.stringify({ ...host, probes });
    const before = this.#standings.get(host.name);
    if (before?.shape === shape && Math.abs(now - before.time) < STANDING_EVERY_MS) return;
    this.#standings.set(host.name, { time: now, shape });
    const points = standingPoints(host);
    const ended = before && before.shape !== shape ? missing(standingPoints(JSON.parse(before.shape)), points) : [];
    if (points.length + ended.length > 0) yield { host: host.name, time: now, points, ended };
  }
}

/** A silent host may yet send what it measured meanwhile, and an engine would refuse that behind a later marker. */
function endTime(last: number, probe: ProbeNow | undefined, now: number): number {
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
