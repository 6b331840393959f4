// The keys that decide when an alert is notified: `for`, `depends_on`, `maintenance`, and the scope of a channel.
import * as z from 'zod';
import { probePattern } from '../alerting/filter.ts';
import { DAY, formatDuration, SECOND } from '../base/text/quantity.ts';
import type { Probe } from '../model/config.ts';
import type { MaintenanceWindow } from '../model/maintenance.ts';
import type { OptionKinds } from '../model/option-kinds.ts';
import { probeName } from '../model/probe-name.ts';
import { isTimeZone, scheduleProblem } from '../model/schedule/schedule.ts';
import { count, within } from './value-schemas.ts';

const MAX_WINDOW_RUNS = 100;
const MAX_DEPENDENCIES = 32;
const MAX_WINDOWS = 100;
const MAX_PATTERNS = 1000;
const N_OF_M = /^\s*(\d{1,6})\s+[Oo][Ff]\s+(\d{1,6})\s*$/;

type Runs = number | { needed: number; window: number };

export function zone({ text }: OptionKinds): z.ZodType<string> {
  const known = new Map<string, boolean>();
  const isKnown = (name: string): boolean => known.get(name) ?? known.set(name, isTimeZone(name)).get(name) === true;
  return text.refine(isKnown, 'must be an IANA time zone, such as Europe/Berlin or UTC');
}

/** `for: 3`, or `for: 3 of 5`. */
export function runsSchema(): z.ZodType<Runs> {
  const error = `must be a whole number of runs from 1 to 100000, or "N of M" with N from 1 to M, and M at most ${MAX_WINDOW_RUNS}`;
  const nOfM = z.string().transform((input, context) => {
    const [needed = 0, window = 0] = N_OF_M.exec(input)?.slice(1).map(Number) ?? [];
    if (needed >= 1 && needed <= window && window <= MAX_WINDOW_RUNS) return { needed, window };
    context.issues.push({ code: 'custom', message: error, input });
    return z.NEVER;
  });
  return z.union([nOfM, count(1, 100_000)]);
}

export function runsOf(written: Runs | null | undefined): Pick<Probe, 'for' | 'forWindow'> {
  if (typeof written !== 'object' || written === null) return { for: written ?? 1, forWindow: undefined };
  return { for: written.needed, forWindow: written.window > written.needed ? written.window : undefined };
}

/** Each is `PROBE` or `host/PROBE`, spelled as results spell them. */
export function dependenciesSchema({ text, list }: OptionKinds): z.ZodType<string[]> {
  const name = text.transform((input, context) => {
    const [, host, written = ''] = /^(?:([\w.:-]{1,240})\s*\/\s*)?([^/]*)$/.exec(input.trim()) ?? [];
    const probe = probeName(written);
    if (probe !== undefined) return host === undefined ? probe : `${host.toLowerCase()}/${probe}`;
    context.issues.push({ code: 'custom', message: "must be a probe's name, or HOST/PROBE", input });
    return z.NEVER;
  });
  return list(name).refine((names) => names.length <= MAX_DEPENDENCIES, `must name at most ${MAX_DEPENDENCIES} probes`);
}

/** `hosts`, `groups` and `probes`, as a channel and a maintenance window take them. */
export function scopeKeys({
  text,
  list,
}: OptionKinds): Record<'hosts' | 'groups' | 'probes', z.ZodOptional<z.ZodType<string[]>>> {
  const patterns = (spell: (written: string) => string, help: string): z.ZodOptional<z.ZodType<string[]>> =>
    list(text.refine((value) => value.length <= 256, 'must be at most 256 characters long').transform(spell))
      .refine((items) => items.length > 0, 'must not be empty')
      .refine((items) => items.length <= MAX_PATTERNS, `must have at most ${MAX_PATTERNS} patterns`)
      .optional()
      .describe(help);
  const lower = (written: string): string => written.normalize().trim().toLowerCase();
  return {
    hosts: patterns(lower, 'Only these hosts, such as web-*.'),
    groups: patterns(lower, "Only the hosts in these of the kit's groups."),
    probes: patterns(probePattern, 'Only these probes, such as DISK_*.'),
  };
}

export function maintenanceSchema(kinds: OptionKinds): z.ZodType<MaintenanceWindow[]> {
  const { text, duration, list } = kinds;
  const entry = z.strictObject({
    every: text.optional().describe("As in a probe's schedule."),
    at: text.optional().describe('When it starts, such as "sun 02:00".'),
    cron: text.optional().describe('When it starts, as a cron expression.'),
    timezone: zone(kinds).optional().describe('The zone of its start.'),
    for: within(duration, SECOND, 366 * DAY, formatDuration).describe('How long it lasts.'),
    ...scopeKeys(kinds),
    reason: text
      .refine((value) => value.length <= 1000, 'must be at most 1000 characters long')
      .optional()
      .describe('A note.'),
  });
  return list(entry)
    .refine((entries) => entries.length <= MAX_WINDOWS, `must have at most ${MAX_WINDOWS} windows`)
    .transform((entries, context) =>
      entries.map(({ every, at, cron, timezone, for: forMs, ...rest }, index) => {
        const schedule = { every, at, cron, timezone };
        const report = (path: string[], message: string): void =>
          void context.issues.push({ code: 'custom', path: [index, ...path], message, input: entries });
        const problem = (every ?? at ?? cron) === undefined ? undefined : scheduleProblem(schedule);
        if ((every ?? at ?? cron) === undefined) report([], 'must say when it starts, with "at", "every" or "cron"');
        if (problem !== undefined) report([problem.key], `cannot be read: ${problem.message}`);
        return { schedule, forMs, ...rest };
      }),
    );
}
