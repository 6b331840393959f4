import type { Attempt } from '../../model/attempt.ts';

const MASK = '***';
/** Shorter text may just as well be part of the output's syntax, or of another number. */
const DISTINCT_LENGTH = 8;
const FRAGMENT_LENGTH = 4;
/** The shell library cuts a field at 2,000 bytes. A remote path in it may since have been replaced by a shorter one. */
const LONG_FIELD = /[^\0]{1500,}/g;
/** What JSON encoders escape of their own accord: nothing, or what Go, Gson, .NET and PHP's options do, or all. */
const OPTIONAL_ESCAPES = [/(?!)/g, /[<>&]/g, /[<>&=']/g, /[<>&+'"`]/g, /[<>&'"]/g, /[^\p{L}\p{N}]/gu, /./gs];

/** The script chooses the keys inside the first fields. The agent chooses the values of the second. */
const OPEN_FIELDS = new Set(['labels', 'report', 'prometheus']);
const FIXED_FIELDS = new Set(['kind', 'status', 'signal']);

/** Hides the values of a probe's secrets in whatever its script gives back. */
export class SecretMask {
  /** The longest first, so that one which holds another is hidden whole. */
  readonly forms: string[];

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
    return Buffer.from(cut === undefined ? text : withoutFragment(text, forms, cut), 'latin1');
  }

  /** For the side channel, in which any long field may have been cut. */
  records(bytes: Buffer): Buffer {
    if (this.forms.length === 0) return bytes;
    const text = bytes
      .toString('latin1')
      .replace(LONG_FIELD, (field) => this.bytes(Buffer.from(field, 'latin1'), 'end').toString('latin1'));
    return this.bytes(Buffer.from(text, 'latin1'));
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
    // JSON inside a JSON string is escaped twice.
    ...jsonForms(value).flatMap((form) => [form, inJson(form), inJson(form).replaceAll('/', '\\/')]),
    ...urlForms(value),
    // The shell library sends a line break as this character.
    value.replaceAll('\n', '\x1e'),
    value.replaceAll("'", "'\\''"),
    ...lines.filter((line) => line.length >= DISTINCT_LENGTH),
  ];
}

function inJson(text: string): string {
  return JSON.stringify(text).slice(1, -1);
}

/** Encoders differ in whether they escape `/`, letters outside ASCII and HTML's characters, and in the case of hex. */
function jsonForms(value: string): string[] {
  const forms = new Set<string>();
  for (const optional of OPTIONAL_ESCAPES) {
    for (const [isAscii, isUpper] of [[false], [true], [false, true], [true, true]]) {
      const units = value.split('').map((unit) => {
        const code = unit.charCodeAt(0);
        const hex = code.toString(16).padStart(4, '0');
        if (unit.search(optional) === 0 || (isAscii && code > 0x7e)) return `\\u${isUpper ? hex.toUpperCase() : hex}`;
        return code > 0x7e ? unit : inJson(unit);
      });
      forms.add(units.join('')).add(units.join('').replaceAll('/', '\\/'));
    }
  }
  return [...forms];
}

function urlForms(value: string): string[] {
  const encoded = encodeURIComponent(Buffer.from(value).toString());
  const strict = encoded.replace(/[!'()*]/g, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`);
  return [encoded, strict]
    .flatMap((form) => [form, form.replaceAll('%20', '+'), form.replaceAll('%2F', '/')])
    .flatMap((form) => [form, form.replace(/%../g, (code) => code.toLowerCase())]);
}

function withoutFragment(text: string, forms: string[], cut: 'start' | 'end'): string {
  const length = Math.max(...forms.map((form) => fragmentLength(text, form, cut)));
  return cut === 'start' ? text.slice(length) : text.slice(0, text.length - length);
}

/** How much of `form` is left at the edge where the text was cut. */
function fragmentLength(text: string, form: string, cut: 'start' | 'end'): number {
  for (let length = Math.min(form.length - 1, text.length); length >= FRAGMENT_LENGTH; length--) {
    if (cut === 'end' ? text.endsWith(form.slice(0, length)) : text.startsWith(form.slice(-length))) return length;
  }
  return 0;
}
