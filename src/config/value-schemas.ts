// Building blocks for the schemas of the kit's keys.
import * as z from 'zod';
import { DAY, formatDuration } from '../base/text/quantity.ts';
import { NEVER_MS } from '../model/config.ts';
import type { OptionKinds } from '../model/option-kinds.ts';

/** A timer of 2^31 ms or more fires at once. */
const LONGEST_TIMER_MS = 24 * DAY;

/** A key that a layer may leave out, or unset with null. */
export function key<Value>(schema: z.ZodType<Value>, help: string): z.ZodOptional<z.ZodNullable<z.ZodType<Value>>> {
  return schema.nullish().describe(help);
}

export function within(
  kind: z.ZodType<number>,
  least: number,
  most: number,
  show: (n: number) => string,
): z.ZodType<number> {
  const message =
    most === Infinity ? `must be at least ${show(least)}` : `must be from ${show(least)} to ${show(most)}`;
  return kind.refine((value) => value >= least && value <= most, message).transform(Math.round);
}

export function count(least: number, most: number): z.ZodType<number> {
  const error = `must be a whole number from ${least} to ${most}`;
  const digits = z.union([z.number(), z.string().regex(/^[-+]?\d+$/, error)], { error }).transform(Number);
  return digits.refine((value) => Number.isInteger(value) && value >= least && value <= most, error);
}

/** A duration that a timer can wait for. */
export function timer({ duration }: OptionKinds, leastMs: number): z.ZodType<number> {
  return within(duration, leastMs, LONGEST_TIMER_MS, formatDuration);
}

/** A `timer`, or the word `never`, which becomes `NEVER_MS`. */
export function timerOrNever(kinds: OptionKinds, leastMs: number): z.ZodType<number> {
  const never = z.string().regex(/^[Nn][Ee][Vv][Ee][Rr]$/);
  return z.union([timer(kinds, leastMs), never.transform(() => NEVER_MS)]);
}
