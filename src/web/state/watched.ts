import { useLayoutEffect, useState } from 'preact/hooks';

/** A value outside the tree of components. Those that `useWatched` it are drawn again when it changes. */
export class Watched<Value> {
  #value: Value;
  readonly #listeners = new Set<(value: Value) => void>();

  constructor(value: Value) {
    this.#value = value;
  }

  get value(): Value {
    return this.#value;
  }

  set(value: Value): void {
    if (value === this.#value) return;
    this.#value = value;
    for (const listener of [...this.#listeners]) listener(value);
  }

  subscribe(listener: (value: Value) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}

export function useWatched<Value>(watched: Watched<Value>): Value {
  const [, redraw] = useState(watched.value);
  useLayoutEffect(() => {
    redraw(watched.value);
    return watched.subscribe(redraw);
  }, [watched]);
  return watched.value;
}
