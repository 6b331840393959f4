import * as z from 'zod';
import { chartQuery, day, listQuery, name, page, paging, period, time, timeOrAgo } from '../fields.ts';
import { labels, outcome, result, status } from '../result-schema.ts';
import { viewer } from '../route.ts';

const chartSeries = z.strictObject({
  host: z.string(),
  name: z.string(),
  labels,
  unit: z.string().optional(),
  times: z.array(z.number()).describe('Epoch milliseconds.'),
  values: z.array(z.number().nullable()).describe('The lowest and highest sample of each step. A null marks a gap.'),
  thresholds: z.array(z.strictObject({ status: z.enum(['warn', 'crit']), operator: z.string(), value: z.number() })),
  /** A straight line from the last sample to a limit. Present only if the chart reaches the current time. */
  forecast: z
    .strictObject({
      times: z.array(z.number()),
      values: z.array(z.number()),
      limit: z.number(),
      hours_until_limit: z.number().describe('Counted from now, as the range is.'),
      earliest_hours: z.number().optional(),
      latest_hours: z.number().optional(),
      range_times: z.array(z.number()).optional().describe('The earliest and the latest time, in epoch milliseconds.'),
    })
    .optional(),
});
export type ChartSeries = z.infer<typeof chartSeries>;

const chart = z
  .strictObject({ since: time, until: time, series: z.array(chartSeries), omitted: z.number() })
  .meta({ id: 'Chart' });
export type Chart = z.infer<typeof chart>;

const calendarDay = z.strictObject({
  day,
  /** `missed`: the period that began that day had no success. `owed`: it has none yet. `none`: nothing was due. */
  state: z.enum(['done', 'missed', 'owed', 'none']),
  count: z
    .number()
    .describe("The successes that started on this day, also one that completed an earlier day's period."),
  last: time.optional(),
  late: z.literal(true).optional().describe('The period was done, but on a later day.'),
  status: status.optional().describe('What its last successful run found or, without one, its last run.'),
  scheduled: time.optional().describe('When the period became due.'),
  succeeded: time.optional().describe('When the run that completed it started.'),
});
export type CalendarDay = z.infer<typeof calendarDay>;

const calendarRow = z.strictObject({
  host: z.string(),
  probe: z.string(),
  schedule: z.string(),
  timezone: z.string().describe('The zone of its days.'),
  days: z.array(calendarDay),
});
export type CalendarRow = z.infer<typeof calendarRow>;

export const historyRoutes = {
  'GET /hosts/:host/probes/:probe/series': viewer("A probe's samples, with thresholds and forecasts", {
    query: chartQuery.extend({ name: name.optional() }),
    reply: chart,
  }),
  'GET /probes/:probe/series': viewer('One sample on up to 20 hosts', {
    query: chartQuery.extend({ name, hosts: z.string().describe('Names, joined by commas.') }),
    reply: chart,
  }),
  'GET /hosts/:host/probes/:probe/results': viewer("A probe's results, newest first", {
    query: paging.extend({ ...period.shape, status: status.optional(), outcome: outcome.optional() }),
    reply: page(result),
  }),
  'GET /hosts/:host/probes/:probe/results/:run_id': viewer('One result', {
    query: z.strictObject({ time: timeOrAgo.optional() }),
    reply: result,
  }),
  'GET /checkpoints': viewer('The days on which periodic probes succeeded', {
    query: listQuery.extend({
      probe: name.optional(),
      state: z.enum(['owed', 'missed']).optional(),
      from: day.optional(),
      to: day.optional(),
    }),
    reply: page(calendarRow).extend({ days: z.array(day), probes: z.array(z.string()) }),
  }),
};
