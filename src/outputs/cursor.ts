import type { Page, Position } from '../store/results/outbox.ts';
import type { Store } from '../store/store.ts';
import type { Output } from './output.ts';

interface Saved extends Position {
  /** What is missing up to here is no loss: it went before the output was configured, or has been counted. */
  settled: number;
  dropped: number;
  refused: number;
}

/** How far an output has come. It lives in the store, so a power cut takes it back together with the results. */
export class Cursor {
  readonly #store: Store;
  readonly #key: string;
  #saved: Saved;

  constructor(store: Store, name: string, startsWith: Output['startsWith'], head: Position | undefined) {
    this.#store = store;
    this.#key = `output/${name}`;
    const { store: id = '', seq = 0 } = head ?? {};
    const fresh = { store: id, seq: startsWith === 'next' ? seq : 0, settled: seq, dropped: 0, refused: 0 };
    this.#saved = store.memos.get<Saved>(this.#key) ?? fresh;
    if (head !== undefined) this.#save({});
  }

  get losses(): Pick<Saved, 'dropped' | 'refused'> {
    return { dropped: this.#saved.dropped, refused: this.#saved.refused };
  }

  /** Its place in the store as that is now. In a store that was replaced, or put back from a copy, all is unsent. */
  within(head: Position): Position {
    // The store may have been unreadable at the start, and its memos with it.
    if (this.#saved.store === '') this.#saved = this.#store.memos.get<Saved>(this.#key) ?? this.#saved;
    if (head.store !== this.#saved.store) this.#save({ store: head.store, seq: 0, settled: 0 });
    else if (head.seq < this.#saved.seq) this.#save({ seq: 0, settled: head.seq });
    return { store: head.store, seq: this.#saved.seq };
  }

  /** Moves past a page, and gives the number of results that retention had taken from it. */
  pass({ entries, through }: Page, refused: number): number {
    const before = this.#saved;
    const from = Math.max(before.seq, before.settled);
    const dropped = Math.max(0, through - from) - entries.filter(({ seq }) => seq > from).length;
    this.#save({ seq: through, dropped: before.dropped + dropped, refused: before.refused + refused });
    return dropped;
  }

  rewind(seq: number): void {
    this.#save({ seq, settled: Math.max(this.#saved.settled, this.#saved.seq) });
  }

  #save(change: Partial<Saved>): void {
    this.#saved = { ...this.#saved, ...change };
    this.#store.memos.set(this.#key, this.#saved);
    this.#store.commit();
  }
}
