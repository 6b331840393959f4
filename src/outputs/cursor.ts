import type { Page, Position } from '../store/results/outbox.ts';
import { defineState, type StateStore, type StateTable } from '../store/state.ts';
import type { Output } from './output.ts';

interface SavedCursor extends Position {
  /** Results missing up to here are not counted as dropped: they predate the output, or were counted already. */
  settled: number;
  dropped: number;
  refused: number;
}

const cursors = defineState<SavedCursor>('output/');

/** How far an output has sent. It is kept in the store, so a power cut rolls it back together with the results. */
export class Cursor {
  readonly #table: StateTable<SavedCursor>;
  readonly #commit: () => void;
  readonly #name: string;
  #saved: SavedCursor;

  constructor(state: StateStore, commit: () => void, name: string, startsWith: Output['startsWith'], head?: Position) {
    this.#table = cursors(state);
    this.#commit = commit;
    this.#name = name;
    const { store: id = '', seq = 0 } = head ?? {};
    const fresh = { store: id, seq: startsWith === 'next' ? seq : 0, settled: seq, dropped: 0, refused: 0 };
    this.#saved = this.#table.get(name) ?? fresh;
    if (head !== undefined) this.#save({});
  }

  get losses(): Pick<SavedCursor, 'dropped' | 'refused'> {
    return { dropped: this.#saved.dropped, refused: this.#saved.refused };
  }

  /** Its position in the current store. If the store was replaced or restored from a backup, everything is unsent. */
  within(head: Position): Position {
    // The store may have been unreadable at the start, and the saved cursor with it.
    if (this.#saved.store === '') this.#saved = this.#table.get(this.#name) ?? this.#saved;
    if (head.store !== this.#saved.store) this.#save({ store: head.store, seq: 0, settled: 0 });
    else if (head.seq < this.#saved.seq) this.#save({ seq: 0, settled: head.seq });
    return { store: head.store, seq: this.#saved.seq };
  }

  /** Moves past a page, and returns how many of its results retention had already deleted. */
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

  #save(change: Partial<SavedCursor>): void {
    this.#saved = { ...this.#saved, ...change };
    this.#table.set(this.#name, this.#saved);
    this.#commit();
  }
}
