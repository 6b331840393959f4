import { printable, printableJson, printableLines, shorten } from '../../base/text/printable.ts';
import { type Colour, paint } from '../../model/colour.ts';
import type { LogLevel } from '../../model/config.ts';
import { type LogRecord, PRIORITIES } from './record.ts';

const COLOURS: Record<LogLevel, Colour> = {
  debug: 'dim',
  info: 'green',
  notice: 'cyan',
  warning: 'yellow',
  err: 'red',
  crit: 'red',
};
const LEVEL_WIDTH = 'warning'.length;
const INDENT = ' '.repeat('00:00:00 '.length + LEVEL_WIDTH + 1);
/** journald splits a line at 48 KiB, and would read a priority from the start of the rest. */
const MAX_PRIORITY_LINE = 8192;

/** For a person. A message's further lines are indented, so that none can pass for a record. */
export function readableLine({ level, message }: LogRecord, now: Date, coloured: boolean): string {
  const time = clockTime(now);
  const label = level.padEnd(LEVEL_WIDTH);
  const text = printableLines(message).replaceAll('\n', `\n${INDENT}`);
  return coloured ? `${paint(time, 'dim')} ${paint(label, COLOURS[level])} ${text}\n` : `${time} ${label} ${text}\n`;
}

let lastClock = { second: Number.NaN, text: '' };

function clockTime(now: Date): string {
  const second = Math.floor(now.getTime() / 1000);
  if (second !== lastClock.second) {
    const parts = [now.getHours(), now.getMinutes(), now.getSeconds()];
    lastClock = { second, text: parts.map((part) => `${part}`.padStart(2, '0')).join(':') };
  }
  return lastClock.text;
}

/** For journald, which takes the priority of a line from its start. */
export function priorityLine({ level, message }: LogRecord): string {
  return `<${PRIORITIES[level]}>${shorten(printable(message), MAX_PRIORITY_LINE)}\n`;
}

/** For a program. pino leaves DEL and the C1 controls raw, and a terminal that shows the line may obey those. */
export function jsonLine(_record: LogRecord, json: string): string {
  return /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/.test(json) ? `${printableJson(JSON.parse(json))}\n` : json;
}
