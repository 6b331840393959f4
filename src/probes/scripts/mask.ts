import type { Attempt } from '../../model/attempt.ts';

const MASK = '***';
/** Shorter text may just as well be part of the output's syntax, or of another number. */
const DISTINCT_LENGTH = 8;
const FRAGMENT_LENGTH = 4;

/** The script chooses the keys inside the first fields. The agent chooses the values of the second. */
const OPEN_FIELDS = new Set(['labels', 'report', 'prometheus']);
const FIXED_FIELDS = new Set(['kind', 'status', 'signal']);

/** Hides the values of a probe's secrets in whatever its script gives back. */
export class SecretMask {
  /** The longest first, so that one which holds another is hidden whole. */
  private readonly forms: string[];

  constructor(secrets: string[]) {
    this.forms = [...new Set(secrets.flatMap(formsOf))].filter(Boolean).sort((a, b) => b.length - a.length);
  }

  text(text: string): string {
    return this.forms.reduce((masked, form) => masked.replaceAll(form, MASK), text);
  }

  /** For output that is still to be parsed, since a parser may shorten or split a secret beyond recognition. */
  bytes(bytes: Buffer, cut?: 'start' | 'end'): Buffer {
    if (this.forms.length === 0) return bytes;
    const forms = this.forms.map((form) => Buffer.from(form).toString('latin1'));
    const text = forms
      .filter((form) => form.length >= DISTINCT_LENGTH && Number.isNaN(Number(form)))
      .reduce((masked, form) => masked.replaceAll(form, MASK), bytes.toString('latin1'));
    const fragment = cut === undefined ? 0 : Math.max(...forms.map((form) => fragmentLength(text, form, cut)));
    return Buffer.from(cut === 'start' ? text.slice(fragment) : text.slice(0, text.length - fragment), 'latin1');
  }

  attempt(attempt: Attempt): Attempt {
    return this.forms.length === 0 ? attempt : (this.value(attempt, false) as Attempt);
  }

  private value(value: unknown, open: boolean): unknown {
    if (typeof value === 'string') return this.text(value);
    if (open && this.isSecretNumber(value)) return MASK;
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) {
      // A sample's value must be a number and cannot be masked, so a sample whose value is a secret is dropped.
      return value.filter((item) => open || !this.isSecretNumber(item?.value)).map((item) => this.value(item, open));
    }
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => {
        if (open) return [this.text(key), this.value(item, true)];
        return [key, FIXED_FIELDS.has(key) ? item : this.value(item, OPEN_FIELDS.has(key))];
      }),
    );
  }

  private isSecretNumber(value: unknown): boolean {
    return (
      typeof value === 'number' && this.forms.some((form) => form.length >= FRAGMENT_LENGTH && Number(form) === value)
    );
  }
}

/** A secret as it is, as JSON, a URL and a shell's trace spell it, and line by line. */
function formsOf(secret: string): string[] {
  const value = secret.trim();
  const lines = value.split(/\r?\n/).map((line) => line.trim());
  return [
    value,
    JSON.stringify(value).slice(1, -1),
    encodeURIComponent(Buffer.from(value).toString()),
    value.replaceAll("'", "'\\''"),
    ...lines.filter((line) => line.length >= DISTINCT_LENGTH),
  ];
}

/** How much of `form` is left at the edge where the text was cut. */
function fragmentLength(text: string, form: string, cut: 'start' | 'end'): number {
  for (let length = Math.min(form.length - 1, text.length); length >= FRAGMENT_LENGTH; length--) {
    if (cut === 'end' ? text.endsWith(form.slice(0, length)) : text.startsWith(form.slice(-length))) return length;
  }
  return 0;
}
