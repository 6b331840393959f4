// A report may come from another host, so the type of each value is checked when it is read.
import type { Json } from './result.ts';

export function text(value: Json | undefined): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

export function number(value: Json | undefined): number | undefined {
  return typeof value === 'number' ? value : undefined;
}
