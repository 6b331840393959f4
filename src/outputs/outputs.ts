import { type LoopParts, OutputLoop } from './loop.ts';
import type { Output, OutputHealth } from './output.ts';

/** An output as a config asks for it. */
export interface WantedOutput {
  /** Names its cursor, and identifies it in the log. */
  name: string;
  /** Plain JSON. The output is restarted only when it changes. */
  settings: unknown;
  /** Loads its code. `wake` makes the loop check `hasPending` and send at once. */
  open: (wake: () => void) => Promise<Output>;
}

/** The outputs of an agent or a cortex, each with a loop of its own, so that a dead one delays no other. */
export class Outputs {
  readonly #parts: LoopParts;
  readonly #running = new Map<string, { identity: string; loop: OutputLoop }>();

  constructor(parts: LoopParts) {
    this.#parts = parts;
  }

  /** One call at a time. A removed output keeps its cursor, and resumes there if it is added again. */
  async apply(wanted: WantedOutput[]): Promise<void> {
    const identities = new Map(wanted.map(({ name, settings }) => [name, JSON.stringify(settings)]));
    for (const [name, { identity, loop }] of this.#running) {
      if (identities.get(name) === identity) continue;
      this.#running.delete(name);
      await loop.stop();
    }
    for (const { name, settings, open } of wanted) {
      if (this.#running.has(name)) continue;
      const output = await open(() => this.#running.get(name)?.loop.wake());
      this.#running.set(name, { identity: JSON.stringify(settings), loop: new OutputLoop(name, output, this.#parts) });
    }
    this.nudge();
  }

  /** Call it after each commit of results. */
  nudge(): void {
    for (const { loop } of this.#running.values()) loop.nudge();
  }

  /** Sends now what an output has of its own. */
  wake(): void {
    for (const { loop } of this.#running.values()) loop.wake();
  }

  health(): OutputHealth[] {
    return [...this.#running.values()].map(({ loop }) => loop.health());
  }

  /** Call it before the store closes. */
  stop(): Promise<void> {
    return this.apply([]);
  }
}
