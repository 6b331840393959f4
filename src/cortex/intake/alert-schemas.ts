// What an agent may say about holding its alerts back. What is invalid is left out, and so holds nothing back.
import * as z from 'zod';
import { isTimeZone, scheduleProblem } from '../../model/schedule/schedule.ts';
import { MAX_SHIPPED_SILENCES } from '../../model/silence.ts';

const MAX_WINDOWS = 100;

const shortText = z.string().max(256);
const patterns = z.array(shortText).max(1000);
const reason = z.string().max(1000).optional();

function validOnes<Item>(item: z.ZodType<Item>, most: number): z.ZodOptional<z.ZodType<Item[]>> {
  const valid = (items: unknown[]): Item[] => items.slice(0, most).flatMap((one) => item.safeParse(one).data ?? []);
  return z.array(z.unknown()).transform(valid).catch([]).optional();
}

export const PROBE_ALERT_RULES = {
  dependsOn: z.array(z.string().max(512)).max(32).optional().catch(undefined),
  flapping: z.boolean().optional().catch(undefined),
};

const schedule = z
  .object({
    every: shortText.optional(),
    at: shortText.optional(),
    cron: shortText.optional(),
    timezone: shortText.refine(isTimeZone).optional(),
  })
  .refine((value) => (value.every ?? value.at ?? value.cron) !== undefined && scheduleProblem(value) === undefined);

export const MAINTENANCE = validOnes(
  z.object({
    schedule,
    forMs: z
      .number()
      .min(0)
      .max(2 ** 35),
    hosts: patterns.optional(),
    groups: patterns.optional(),
    probes: patterns.optional(),
    reason,
  }),
  MAX_WINDOWS,
);

export const SILENCES = validOnes(
  z.object({
    id: shortText,
    probes: patterns,
    host: shortText.optional(),
    from: z.iso.datetime(),
    until: z.iso.datetime(),
    reason,
  }),
  MAX_SHIPPED_SILENCES,
);
