import { createHash } from 'node:crypto';
import * as z from 'zod';
import { CHANNEL_KINDS } from '../alerting/channels/all.ts';
import { probePattern } from '../alerting/filter.ts';
import { DAY, MINUTE, SECOND } from '../base/text/quantity.ts';
import type { Channel } from '../model/channels.ts';
import type { OptionKinds } from '../model/option-kinds.ts';
import { parseHours } from '../model/schedule/hours.ts';
import { scopeKeys, zone } from './alert-keys.ts';

const MAX_CHANNELS = 64;
const PROBLEMS = ['warn', 'unknown', 'crit'] as const;

type ChannelEntry = z.output<ReturnType<typeof entrySchema>>;

/** The value of `notify:`. */
export function channelsSchema(kinds: OptionKinds): z.ZodType<Channel[]> {
  return kinds
    .list(entrySchema(kinds))
    .refine((entries) => entries.length <= MAX_CHANNELS, `must have at most ${MAX_CHANNELS} channels`)
    .transform(toChannels);
}

function entrySchema(kinds: OptionKinds) {
  const { text, duration } = kinds;
  const some = <Item>(item: z.ZodType<Item>): z.ZodType<Item[]> =>
    kinds.list(item).refine((items) => items.length > 0, 'must not be empty');
  const patterns = some(text.transform(probePattern));
  const hours = text.transform((input, context) => {
    const read = parseHours(input);
    const message = 'must be days, a range of times or both, such as "mon-fri 08:00-18:00" or "sat,sun"';
    if (read === undefined) context.issues.push({ code: 'custom', message, input });
    return read ?? z.NEVER;
  });
  const name = text
    .transform((value) => value.normalize())
    .refine((value) => /^[\p{L}\p{N}][\p{L}\p{N}_. -]{0,63}$/u.test(value), {
      error: 'must be at most 64 letters, digits, "_", "-", "." and spaces',
    });
  const targets = CHANNEL_KINDS.map(
    (kind) => [kind.name, kind.options(kinds).optional().describe(kind.summary)] as const,
  );
  return z.strictObject({
    ...Object.fromEntries(targets),
    name: name.optional().describe("The channel's name in logs and commands."),
    ...scopeKeys(kinds),
    exclude: patterns.optional().describe('Not these probes.'),
    status: some(z.enum(PROBLEMS)).optional().describe('Only problems of these statuses, and what becomes of them.'),
    remind: duration
      .refine((ms) => ms >= SECOND, 'must be at least 1s')
      .optional()
      .describe('The repeat interval: how often an alert that lasts is notified again.'),
    hours: some(hours).optional().describe('When it hears anything, such as "mon-fri 08:00-18:00".'),
    timezone: zone(kinds).optional().describe('The zone of its hours.'),
    escalate_after: duration
      .refine((ms) => ms >= SECOND && ms <= 366 * DAY, 'must be from 1s to 366d')
      .optional()
      .describe('It hears only of an alert that is still open and unacknowledged after this long.'),
    send_resolved: kinds.boolean.optional().describe('Whether it hears of recoveries.'),
    timeout: duration
      .refine((ms) => ms >= 1 && ms <= 10 * MINUTE, 'must be from 1ms to 10m')
      .optional()
      .describe('The deadline of each try.'),
  });
}

function toChannels(entries: ChannelEntry[], context: z.RefinementCtx): Channel[] {
  // A misspelt kind is one error, not also a channel without a kind.
  if (context.issues.length > 0) return [];
  const taken = new Set(entries.map(({ name }) => name?.toLowerCase()));
  const reportError = (path: (string | number)[], message: string): void =>
    void context.issues.push({ code: 'custom', path, message, input: entries });
  return entries.flatMap((entry, index) => {
    const written: Record<string, unknown> = entry;
    const [kind, ...others] = CHANNEL_KINDS.filter(({ name }) => written[name] !== undefined);
    if (kind === undefined || others.length > 0) {
      reportError(
        [index],
        `must have exactly one of ${CHANNEL_KINDS.map(({ name }) => name).join(', ')}; start each channel with a "-"`,
      );
      return [];
    }
    const {
      name,
      probes,
      exclude,
      hosts,
      groups,
      hours,
      timezone,
      status: statuses = [...PROBLEMS],
      remind,
      timeout = 30 * SECOND,
    } = entry;
    if (name && entries.slice(0, index).some((other) => other.name?.toLowerCase() === name.toLowerCase())) {
      reportError([index, 'name'], 'is the name of an earlier channel');
    }
    const target = { ...(written[kind.name] as object), kind: kind.name };
    const variant = kind.variant ? `${kind.name}/${kind.variant(target)}` : kind.name;
    const address = digest([kind.name, kind.address(target)]);
    const { escalate_after: escalateAfterMs, send_resolved: sendResolved } = entry;
    // A channel without these keys keeps the digest that an earlier version stored.
    const isRouted = (hosts ?? groups ?? hours ?? escalateAfterMs) !== undefined;
    const routing = { hosts, groups, hours, timezone, escalateAfterMs, sendResolved };
    const marks = {
      name: name?.toLowerCase(),
      entry: digest([address, probes, exclude, statuses, ...(isRouted ? [hosts, groups, hours, escalateAfterMs] : [])]),
      address,
      kind: variant,
    };
    const shown = name ?? freeName(target.kind, taken);
    return [
      {
        name: shown,
        marks,
        target,
        probes,
        exclude,
        statuses,
        remindMs: remind,
        timeoutMs: Math.round(timeout),
        ...routing,
      },
    ];
  });
}

function digest(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 12);
}

function freeName(kind: string, taken: Set<string | undefined>): string {
  let name = kind;
  for (let number = 2; taken.has(name); number++) name = `${kind}-${number}`;
  taken.add(name);
  return name;
}
