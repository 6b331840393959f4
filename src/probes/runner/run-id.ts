const hex = (value: number, digits: number): string => value.toString(16).padStart(digits, '0');

const processPart = hex(Math.floor(Math.random() * 2 ** 32), 8);
let counter = 0;
let last = { time: -1, prefix: '' };

/** The time, a constant of this process and a counter: unique, in time order, and nearly free to store. */
export function newRunId(time: number): string {
  counter = (counter + 1) % 2 ** 24;
  if (time !== last.time) last = { time, prefix: hex(time, 12) + processPart };
  return last.prefix + hex(counter, 6);
}
