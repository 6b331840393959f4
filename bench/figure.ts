/** One row of the benchmark's table. */
export interface Figure {
  name: string;
  value: number;
  unit?: string;
  /** The most that `value` may be. */
  atMost?: number;
}

/** Each file in bench/suites/ exports one of these as `run`. */
export type Suite = () => Promise<Figure[]>;
