const MASK = '***';
/** The start of a secret that is longer than this is masked when the output ends in the middle of it. */
const HARMLESS_START = 3;

/** Masks secrets in output that comes in pieces. It holds back only what may be the start of one. */
export class StreamMask {
  readonly #forms: string[];
  readonly #pattern: RegExp;
  #held = '';

  /** `forms` are the texts to hide, the longest first. */
  constructor(forms: readonly string[]) {
    this.#forms = forms.map((form) => Buffer.from(form).toString('latin1'));
    this.#pattern = new RegExp(this.#forms.map((form) => form.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('|'), 'g');
  }

  push(bytes: Buffer): Buffer {
    if (this.#forms.length === 0) return bytes;
    const text = this.#held + bytes.toString('latin1');
    let masked = '';
    let from = 0;
    let hold = this.#unfinishedFrom(text, 0);
    for (const { index, 0: found } of text.matchAll(this.#pattern)) {
      if (index >= hold) break;
      masked += text.slice(from, index) + MASK;
      from = index + found.length;
      if (from > hold) hold = this.#unfinishedFrom(text, from);
    }
    this.#held = text.slice(hold);
    return Buffer.from(masked + text.slice(from, hold), 'latin1');
  }

  end(): Buffer {
    const held = this.#held;
    this.#held = '';
    if (held === '') return Buffer.alloc(0);
    return Buffer.from(held.length > HARMLESS_START ? MASK : held.replace(this.#pattern, MASK), 'latin1');
  }

  /** The first place, from `from` on, where the rest of the text is a secret's start and not yet the whole of it. */
  #unfinishedFrom(text: string, from: number): number {
    let first = text.length;
    for (const form of this.#forms) {
      for (let at = Math.max(from, text.length - form.length + 1); at < first; at++) {
        if (text[at] === form[0] && form.startsWith(text.slice(at))) first = at;
      }
    }
    return first;
  }
}
