/** Of every this many slots, one is kept for frequent tasks. */
const RESERVED_ONE_IN = 4;

/** Limits how many tasks run at once. Slots go in the order of the requests, but rare tasks never take them all. */
export class Slots {
  #limit: number;
  #taken = 0;
  #takenByRare = 0;
  #hasFrequent = false;
  /** How each waiting task is let in, and whether it is rare. */
  readonly #waiting = new Map<() => void, boolean>();

  constructor(limit: number) {
    this.#limit = limit;
  }

  get queued(): number {
    return this.#waiting.size;
  }

  /** From now on, keeps some slots from rare tasks. Until a frequent task exists, they may use all. */
  reserveForFrequent(): void {
    this.#hasFrequent = true;
  }

  resize(limit: number): void {
    this.#limit = limit;
    this.#admit();
  }

  /** Does `work` once a slot is free. Rejects with the signal's reason if it aborts before that. */
  async use<Value>(signal: AbortSignal, work: () => Promise<Value>, isRare = false): Promise<Value> {
    signal.throwIfAborted();
    if (!this.#take(isRare)) await this.#wait(signal, isRare);
    try {
      return await work();
    } finally {
      this.#taken--;
      if (isRare) this.#takenByRare--;
      this.#admit();
    }
  }

  #take(isRare: boolean): boolean {
    const reserved = this.#hasFrequent && this.#limit > 1 ? Math.ceil(this.#limit / RESERVED_ONE_IN) : 0;
    if (this.#taken >= this.#limit || (isRare && this.#takenByRare >= this.#limit - reserved)) return false;
    this.#taken++;
    if (isRare) this.#takenByRare++;
    return true;
  }

  #wait(signal: AbortSignal, isRare: boolean): Promise<void> {
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.#waiting.delete(enter);
        reject(signal.reason);
      };
      const enter = (): void => {
        signal.removeEventListener('abort', leave);
        resolve();
      };
      signal.addEventListener('abort', leave, { once: true });
      this.#waiting.set(enter, isRare);
    });
  }

  #admit(): void {
    for (const [enter, isRare] of this.#waiting) {
      if (this.#taken >= this.#limit) return;
      if (!this.#take(isRare)) continue;
      this.#waiting.delete(enter);
      enter();
    }
  }
}
