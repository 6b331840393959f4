export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const DURATION_UNITS = unitTable([
  [1, 'ms msec millisecond milliseconds'],
  [SECOND, 's sec secs second seconds'],
  [MINUTE, 'm min mins minute minutes'],
  [HOUR, 'h hr hrs hour hours'],
  [DAY, 'd day days'],
  [7 * DAY, 'w week weeks'],
  [365 * DAY, 'y year years'],
]);

// A lone letter is binary, as in df and systemd.
const SIZE_UNITS = unitTable([
  [1, 'b byte bytes'],
  ...[...'kmgtp'].flatMap((prefix, index): [number, string][] => [
    [1000 ** (index + 1), `${prefix}b`],
    [1024 ** (index + 1), `${prefix} ${prefix}i ${prefix}ib`],
  ]),
]);

function unitTable(rows: [number, string][]): Map<string, number> {
  return new Map(rows.flatMap(([factor, names]) => names.split(' ').map((name) => [name, factor])));
}

/** Milliseconds, from text such as `90s`, `1.5h` or `1h 30m`. Undefined if it is no duration, as without a unit. */
export function parseDuration(text: string): number | undefined {
  const part = /\s*(\d+(?:\.\d+)?)\s*([a-z]+)\s*/iy;
  let total = 0;
  do {
    const [, amount, unit = ''] = part.exec(text) ?? [];
    const factor = DURATION_UNITS.get(unit.toLowerCase());
    if (factor === undefined) return undefined;
    total += Number(amount) * factor;
  } while (part.lastIndex < text.length);
  return Number.isFinite(total) ? total : undefined;
}

/** Bytes, from text such as `500MiB` or `2 GB`. Undefined if it is no size, as without a unit. */
export function parseSize(text: string): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)\s*([a-z]+)$/i.exec(text.trim()) ?? [];
  const bytes = Math.round(Number(amount) * (SIZE_UNITS.get(unit.toLowerCase()) ?? Number.NaN));
  return Number.isFinite(bytes) ? bytes : undefined;
}

/** A number for display: whole from 1000 up, one decimal from 10, and three significant digits below. */
export function formatNumber(value: number): string {
  if (Number.isInteger(value)) return String(value);
  const size = Math.abs(value);
  if (size < 0.01) return String(Number(value.toPrecision(3)));
  const scale = size >= 1000 ? 1 : size >= 10 ? 10 : size >= 1 ? 100 : 1000;
  return String(Math.round(value * scale) / scale);
}

const SIZE_NAMES = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB', 'EiB'];

export function formatSize(bytes: number): string {
  const power = Math.min(SIZE_NAMES.length - 1, Math.max(0, Math.floor(Math.log2(Math.abs(bytes)) / 10)));
  return `${formatNumber(bytes / 1024 ** power)}${SIZE_NAMES[power]}`;
}

/** A duration in its two largest units, such as `3d4h`. */
export function formatDuration(ms: number): string {
  if (ms < 0) return `-${formatDuration(-ms)}`;
  if (ms < SECOND) return ms === 0 ? '0s' : `${formatNumber(ms)}ms`;
  if (ms < MINUTE) return `${formatNumber(ms / SECOND)}s`;
  const [large, largeName, small, smallName] =
    ms < HOUR ? [MINUTE, 'm', SECOND, 's'] : ms < DAY ? [HOUR, 'h', MINUTE, 'm'] : [DAY, 'd', HOUR, 'h'];
  const rest = Math.floor((ms % large) / small);
  return `${Math.floor(ms / large)}${largeName}${rest === 0 ? '' : `${rest}${smallName}`}`;
}

/** A sample's value with its unit, for display. */
export function formatValue(value: number, unit: string | undefined): string {
  if (unit === 'B') return formatSize(value);
  if (unit === 'B/s') return `${formatSize(value)}/s`;
  if (unit === 's') return formatDuration(value * SECOND);
  return `${formatNumber(value)}${unit ?? ''}`;
}

/** A count with its noun, such as `1 probe` or `3 probes`. */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}
