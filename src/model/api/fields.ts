// The fields and parameters that several groups of routes share.
import * as z from 'zod';
import { parseTime } from '../schedule/parse-time.ts';

const count = (max: number) => z.coerce.number<number>().int().min(1).max(max);

export const name = z.string().min(1).max(256);
export const note = z.string().max(1000).optional();
export const time = z.string().meta({ format: 'date-time' });
export const timeOrAgo = z.string().max(64).describe('A time in ISO 8601, or a duration before now such as 24h.');
export const day = z
  .string()
  .refine(
    (text) => /^[2-9]\d{3}-\d\d-\d\d$/.test(text) && parseTime(text, 'UTC') !== undefined,
    'must be a day, as YYYY-MM-DD',
  )
  .meta({ format: 'date' });

export const role = z.enum(['viewer', 'admin']);
export type Role = z.infer<typeof role>;

export const counts = z
  .strictObject({ ok: z.number(), warn: z.number(), unknown: z.number(), crit: z.number() })
  .meta({ id: 'Counts' });
export type Counts = z.infer<typeof counts>;

export const refusal = z.strictObject({ error: z.string() }).meta({ id: 'Refusal' });
export type Refusal = z.infer<typeof refusal>;

export const done = z.strictObject({ ok: z.literal(true) }).meta({ id: 'Done' });
export type Done = z.infer<typeof done>;

export const paging = z.strictObject({
  limit: count(1000).optional().describe('Items on a page; 100 by default.'),
  cursor: z.string().max(64).optional().describe('The "next" of the page before.'),
});
export type Paging = z.infer<typeof paging>;

export const page = <Item>(item: z.ZodType<Item>) =>
  z.strictObject({ items: z.array(item), next: z.string().optional(), total: z.number().optional() });
export type Page<Item> = z.infer<ReturnType<typeof page<Item>>>;

export const hostFilter = z.strictObject({
  q: z.string().max(256).optional().describe("Words that must be in a host's name, address, groups or probe names."),
  group: name.optional(),
  host: name.optional(),
});
export type HostFilter = z.infer<typeof hostFilter>;

export const rowSearch = z.strictObject({
  search: z.string().max(256).optional().describe('Words that a row of the dashboard must show.'),
  sort: z.string().max(64).optional().describe('The name of a column, with a "-" first for descending order.'),
});
export type RowSearch = z.infer<typeof rowSearch>;

/** For a list whose rows belong to no host. */
export const rowsQuery = paging.extend(rowSearch.shape);

export const listQuery = hostFilter.extend(rowsQuery.shape);
export type ListQuery = z.infer<typeof listQuery>;

export const period = z.strictObject({ since: timeOrAgo.optional(), until: timeOrAgo.optional() });
export type Period = z.infer<typeof period>;

export const chartQuery = period.extend({
  width: count(4000).optional().describe('Steps to cut the time into; 600 by default.'),
});
export type ChartQuery = z.infer<typeof chartQuery>;
