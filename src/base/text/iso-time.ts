// Each result's time is written as text, and read back at once. `Date` is slow at both, so the last answers are kept.
import { MINUTE } from './quantity.ts';

let minute = { start: Number.NaN, text: '' };
let lastTime = Number.NaN;
let lastText = '';

/** What `new Date(time).toISOString()` gives. */
export function isoTime(time: number): string {
  if (time === lastTime) return lastText;
  const intoMinute = time - minute.start;
  if (Number.isInteger(intoMinute) && intoMinute >= 0 && intoMinute < MINUTE) {
    const digits = String(100_000 + intoMinute);
    lastText = `${minute.text}${digits.slice(1, 3)}.${digits.slice(3)}Z`;
    lastTime = time;
  } else {
    const date = new Date(time);
    lastText = date.toISOString();
    lastTime = date.getTime();
    minute = { start: Math.floor(lastTime / MINUTE) * MINUTE, text: lastText.slice(0, -'00.000Z'.length) };
  }
  return lastText;
}

/** What `Date.parse(text)` gives. */
export function parseIsoTime(text: string): number {
  return text === lastText ? lastTime : Date.parse(text);
}
