import { MINUTE } from '../../../base/text/quantity.ts';
import type { Finding } from '../../../model/result.ts';
import type { Setup } from '../builtin.ts';
import { Saved } from './saved.ts';

const WINDOW_MS = 10 * MINUTE;
const TOO_MANY = 3;

/** The count at the previous run, and the times at which the latest restarts were noticed. */
type History = Record<string, { count: number; times: number[] }>;

/** Finds the services or containers that keep restarting, which look healthy at most moments. */
export class RestartWatch {
  readonly #setup: Setup<unknown>;
  readonly #saved: Saved<History>;
  readonly #label: string;

  constructor(setup: Setup<unknown>, label: string) {
    this.#setup = setup;
    this.#saved = new Saved(setup.agent, 'restarts.json');
    this.#label = label;
  }

  findings(counts: Map<string, number>, now: number): Finding[] {
    if (this.#setup.thresholded?.includes('restarts')) return [];
    const before = new Map(Object.entries(this.#saved.get() ?? {}));
    const after = [...counts].map(([name, count]) => {
      const { count: earlier = count, times: known = [] } = before.get(name) ?? {};
      const added = Array<number>(Math.min(Math.max(count - earlier, 0), TOO_MANY)).fill(now);
      const times = [...known.filter((time) => Math.abs(now - time) < WINDOW_MS), ...added].slice(-TOO_MANY);
      return [name, { count, times }] as const;
    });
    this.#saved.set(Object.fromEntries(after));
    return after
      .filter(([, { times }]) => times.length >= TOO_MANY)
      .map(([name, { count }]) => ({
        name: 'restarts',
        labels: { [this.#label]: name },
        status: 'warn',
        message: `${name} keeps restarting (${count} times so far)`,
      }));
  }
}
