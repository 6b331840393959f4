import * as z from 'zod';
import { counts, hostFilter, listQuery, page, time } from '../fields.ts';
import { labels, report } from '../result-schema.ts';
import { viewer } from '../route.ts';
import { problem } from './problems.ts';

const filling = z
  .strictObject({
    host: z.string(),
    probe: z.string(),
    labels,
    hours_until_full: z.number().describe('Counted from now.'),
    full_at: time,
    used_percent: z.number().optional(),
    available_bytes: z.number().optional(),
    measured_at: time,
    stale: z.boolean().describe('The host is silent, or the probe is overdue.'),
  })
  .meta({ id: 'Filling' });
export type Filling = z.infer<typeof filling>;

const overview = z.strictObject({
  time,
  /** Each host is counted under the status of its worst problem. */
  hosts: counts,
  probes: counts,
  silent_hosts: z.number(),
  problems: page(problem),
  /** How many problems are neither acknowledged nor silenced. */
  unhandled: z.number(),
  filling: z.array(filling),
  /** The groups of the whole fleet, whatever the filter. */
  groups: z.array(z.strictObject({ name: z.string(), hosts: z.number() })),
  /** Problems of the cortex itself. */
  troubles: z.array(z.string()),
});
export type Overview = z.infer<typeof overview>;

/** What a page should fetch again. Without `hosts`, any host may have changed. */
const update = z.strictObject({ time, hosts: z.array(z.string()).optional(), problems: z.boolean() });
export type Update = z.infer<typeof update>;

export const overviewRoutes = {
  'GET /overview': viewer('Counts, the first problems and what fills up next', { query: hostFilter, reply: overview }),
  'GET /filling': viewer('Disks that are filling, the soonest first', { query: listQuery, reply: page(filling) }),
  'GET /events': viewer('Live updates, at most one a second', { reply: update, mediaType: 'text/event-stream' }),
  'GET /openapi.json': viewer('This description', { reply: report }),
};
