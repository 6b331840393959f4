// C0 and C1 controls, the Unicode line separators, and the marks that reorder text on a screen.
const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202A-\u202E\u2066-\u2069]/gu;
const PLAIN_ASCII = /^[ -~]*$/;
const NAMED: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': ' ' };

/** Text as one line that cannot control a terminal: each control character is escaped. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, spell);
}

/** As `printable`, but line breaks stay. */
export function printableLines(text: string): string {
  if (PLAIN_ASCII.test(text)) return text;
  return text.split('\n').map(printable).join('\n');
}

/** One line of JSON. JSON.stringify leaves DEL and the C1 controls raw, and some terminals obey those. */
export function printableJson(value: unknown): string {
  return JSON.stringify(value).replace(UNPRINTABLE, (character) => `\\u${hex(character, 4)}`);
}

/** At most `length` characters, with an ellipsis where some were dropped. */
export function shorten(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).replace(/[\uD800-\uDBFF]$/, '')}…`;
}

function spell(character: string): string {
  return NAMED[character] ?? (character <= '\xff' ? `\\x${hex(character, 2)}` : `\\u${hex(character, 4)}`);
}

function hex(character: string, digits: number): string {
  return character.charCodeAt(0).toString(16).padStart(digits, '0');
}
