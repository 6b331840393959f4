const TYPING_PAUSE_MS = 200;

export interface SearchTextParts {
  /** Replaces the text in the box. */
  show: (text: string) => void;
  /** Puts the text into the address. */
  publish: (text: string, how: 'push' | 'replace') => void;
}

/** Keeps a search box and the address in step. The box is written to only when something else changes the search. */
export class SearchText {
  readonly #parts: SearchTextParts;
  #typed = '';
  #published = '';
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(parts: SearchTextParts) {
    this.#parts = parts;
  }

  type(text: string): void {
    this.#typed = text;
    this.stop();
    this.#timer = setTimeout(() => this.flush(), TYPING_PAUSE_MS);
  }

  flush(): void {
    this.stop();
    if (this.#typed === this.#published) return;
    // One search is one step for the back button, however many letters it has.
    const how = this.#published === '' ? 'push' : 'replace';
    this.#published = this.#typed;
    this.#parts.publish(this.#typed, how);
  }

  /** Takes the search of a new address. */
  follow(text: string): void {
    if (text === this.#published) return;
    this.stop();
    [this.#typed, this.#published] = [text, text];
    this.#parts.show(text);
  }

  stop(): void {
    clearTimeout(this.#timer);
  }
}
