import { type Point, pairs } from './points.ts';
import { spread } from './statistics.ts';

export interface Line {
  /** At time 0. */
  level: number;
  slope: number;
  /** The sum of squared residuals. */
  squaredError: number;
  /** The sum of squared distances of the times from their mean. */
  leverage: number;
}

/** Least squares, one point at a time. The sums are centred, since byte counts lose every digit when squared. */
class RunningFit {
  #count = 0;
  #t = 0;
  #y = 0;
  #tt = 0;
  #ty = 0;
  #yy = 0;

  add({ t, y }: Point): this {
    const dt = t - this.#t;
    const dy = y - this.#y;
    this.#t += dt / ++this.#count;
    this.#y += dy / this.#count;
    this.#tt += dt * (t - this.#t);
    this.#ty += dt * (y - this.#y);
    this.#yy += dy * (y - this.#y);
    return this;
  }

  get line(): Line {
    const slope = this.#tt > 0 ? this.#ty / this.#tt : 0;
    const squaredError = Math.max(0, this.#yy - slope * this.#ty);
    return { level: this.#y - slope * this.#t, slope, squaredError, leverage: this.#tt };
  }
}

export function fitLine(points: Point[]): Line {
  return points.reduce((fit, point) => fit.add(point), new RunningFit()).line;
}

export interface Split {
  before: Line;
  after: Line;
  tail: Point[];
  squaredError: number;
}

/** The two lines that fit best, each through at least two points. They need not meet. */
export function bestSplit(points: Point[]): Split | undefined {
  const [forward, backward] = [new RunningFit(), new RunningFit()];
  const heads = points.map((point) => forward.add(point).line);
  let best: { before: Line; after: Line; squaredError: number; at: number } | undefined;
  for (let at = points.length - 1; at >= 2; at--) {
    const after = backward.add(points[at] as Point).line;
    const before = heads[at - 1] as Line;
    const squaredError = before.squaredError + after.squaredError;
    if (at <= points.length - 2 && squaredError <= (best?.squaredError ?? Infinity))
      best = { before, after, squaredError, at };
  }
  return best && { ...best, tail: points.slice(best.at) };
}

/** The standard deviation of the noise from one point to the next, rounding included. */
export function noiseOf(points: Point[], quantum: number): number {
  return Math.max(spread(pairs(points, 1, (a, b) => b.y - a.y)) / Math.SQRT2, 0.3 * quantum);
}
