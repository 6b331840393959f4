import { fitLine } from './line.ts';
import { type Point, pairs, span } from './points.ts';
import { median, spread } from './statistics.ts';

/** A stretch, by index, over which a series moved far more than it usually does: a cleanup, or a copy. */
export interface Event {
  start: number;
  end: number;
  size: number;
}

/** More events than this are how the series behaves, and count towards its trend. */
const MAX_ONE_OFFS = 4;
/** What has gone on for longer than this, and still does, is a change of pace. */
const LONGEST_OPEN_HOURS = 4;

/** Events that take up to `lag` points. */
export function findEvents(points: Point[], lag: number, quantum: number): Event[] {
  const rate = median(pairs(points, lag, (a, b) => (b.y - a.y) / (b.t - a.t)));
  const excess = (a: Point, b: Point): number => b.y - a.y - rate * (b.t - a.t);
  const moves = pairs(points, lag, excess);
  const threshold = Math.max(5.5 * spread(moves), 1.6 * quantum, 1e-6 * Math.abs(rate) * span(points));
  const usualTime = median(pairs(points, lag, (a, b) => b.t - a.t));
  const events: Event[] = [];
  moves.forEach((move, start) => {
    const end = start + lag;
    const time = (points[end] as Point).t - (points[start] as Point).t;
    const isOpen = (events.at(-1)?.end ?? -1) >= start;
    // The threshold to continue an event is lower than to start one, or noise would split a long event.
    const needed = isOpen ? Math.max(0.5 * threshold, 1.6 * quantum) : threshold;
    if (Math.abs(move) <= needed * Math.max(1, Math.sqrt(time / usualTime))) return;
    const joined = isOpen ? (events.pop() as Event).start : start;
    events.push({ start: joined, end, size: excess(points[joined] as Point, points[end] as Point) });
  });
  return events;
}

/** The series as it would have been without its one-off events, ending at the level where it really is. */
export function withoutEvents(points: Point[], quantum: number): Point[] {
  let smoothed = points;
  for (const lag of [1, 4, 16]) {
    if (smoothed.length < 8 * lag) break;
    const isNewPace = ({ start, end }: Event): boolean =>
      end === smoothed.length - 1 && end - start > 2 * lag && span(smoothed.slice(start)) > LONGEST_OPEN_HOURS;
    const found = findEvents(smoothed, lag, quantum);
    const events = found.filter((event) => !isNewPace(event));
    const usual = events.length > MAX_ONE_OFFS ? median(events.map(({ size }) => Math.abs(size))) : 0;
    const oneOffs = events.filter(({ size }) => Math.abs(size) >= 4 * usual);
    if (oneOffs.length > 0) smoothed = stitch(smoothed, oneOffs);
    // A longer lag would take the new pace for an event.
    if (events.length < found.length) break;
  }
  return smoothed;
}

function stitch(points: Point[], events: Event[]): Point[] {
  const starts = [0, ...events.map(({ end }) => end)];
  const pieces = starts.map((start, index) => points.slice(start, (events[index]?.start ?? points.length) + 1));
  const lines = pieces.map(fitLine);
  const leverage = lines.reduce((sum, line) => sum + line.leverage, 0);
  const slope = lines.reduce((sum, line) => sum + line.slope * line.leverage, 0) / (leverage || 1);
  const levelOf = (edge: Point[]): number => edge.reduce((sum, { t, y }) => sum + y - slope * t, 0) / edge.length;
  let shift = 0;
  let later: Point[] | undefined;
  const shifted = pieces.toReversed().map((piece) => {
    if (later !== undefined) shift += levelOf(later.slice(0, 24)) - levelOf(piece.slice(-24));
    later = piece;
    return piece.map(({ t, y }) => ({ t, y: y + shift }));
  });
  return shifted.reverse().flat();
}
