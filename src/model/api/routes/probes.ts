import * as z from 'zod';
import { counts, done, listQuery, name, page, time } from '../fields.ts';
import { outcome, sample, status } from '../result-schema.ts';
import { admin, viewer } from '../route.ts';

/** One probe on one host, as the grid shows it. */
export const cell = z
  .strictObject({
    probe: z.string(),
    status,
    message: z.string(),
    /** Absent if there is no result yet. */
    time: time.optional(),
    run_id: z.string().optional(),
    outcome: outcome.optional(),
    /** The result is overdue or the host is silent, so `status` is only the last one known. */
    stale: z.boolean(),
    owed: z.boolean(),
    job: z.literal(true).optional(),
    /** The run that has no result yet. */
    running: z
      .strictObject({
        run_id: z.string(),
        state: z.enum(['running', 'waiting']),
        since: time,
        reason: z.string().optional(),
      })
      .optional(),
  })
  .meta({ id: 'Cell' });
export type Cell = z.infer<typeof cell>;

/** How far back a probe's results can go, and whether it runs at most once a day. */
export const historyRange = z.strictObject({ first_seen: time.optional(), daily: z.boolean() });
export type HistoryRange = z.infer<typeof historyRange>;

const probeOnHost = cell.extend({ ...historyRange.shape, host: z.string(), samples: z.array(sample) });
export type ProbeOnHost = z.infer<typeof probeOnHost>;

export const probeRoutes = {
  'GET /probes': viewer("The fleet's probes, with counts by status", {
    query: listQuery,
    reply: page(z.strictObject({ probe: z.string(), counts })),
  }),
  'GET /probes/:probe': viewer('One probe on every host', {
    query: listQuery.extend({ name: name.optional() }),
    reply: page(probeOnHost).extend({
      counts,
      samples: z.array(z.strictObject({ name: z.string(), unit: z.string().optional() })),
    }),
  }),
  'POST /hosts/:host/probes/:probe/run': admin('Ask the agent to run a configured probe', {
    body: z.strictObject({ force: z.boolean().optional() }),
    reply: done,
  }),
};
