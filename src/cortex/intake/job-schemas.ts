// The fields that jobs add to an agent's messages. One that this version cannot read is left out, and the rest is kept.
import * as z from 'zod';

const MAX_AFTER = 1000;

export const JOB_TIMING = {
  job: z.literal(true).optional(),
  after: z.array(z.string().max(256)).max(MAX_AFTER).optional().catch(undefined),
  untimed: z.enum(['request', 'boot']).optional().catch('request'),
};

export const JOB_HISTORY = {
  handledUntil: z.number().min(0).max(8e15).optional().catch(undefined),
  running: z
    .object({
      state: z.enum(['running', 'waiting']),
      run_id: z.string().regex(/^[\w-]{1,64}$/),
      since: z.iso.datetime(),
      reason: z.string().max(2000).optional(),
    })
    .optional()
    .catch(undefined),
};
