import * as z from 'zod';
import { done, listQuery, name, note, page, rowsQuery, time } from '../fields.ts';
import { labels, status } from '../result-schema.ts';
import { admin, viewer } from '../route.ts';

/** `finding` is what a probe found, `failure` a run that failed, and `agent` an invalid kit or a failing store. */
const problemKind = z.enum(['silent', 'skew', 'agent', 'stale', 'owed', 'failure', 'finding']);
export type ProblemKind = z.infer<typeof problemKind>;

export const problem = z
  .strictObject({
    id: z.string(),
    kind: problemKind,
    status,
    host: z.string(),
    probe: z.string().optional(),
    name: z.string().optional(),
    labels,
    message: z.string(),
    since: time,
    /** The result that shows the problem. */
    run: z.strictObject({ run_id: z.string(), time }).optional(),
    acknowledged: z.strictObject({ by: z.string(), time, note: z.string().optional() }).optional(),
    silenced: z.strictObject({ id: z.string(), until: time, by: z.string().optional(), note }).optional(),
  })
  .meta({ id: 'Problem' });
export type Problem = z.infer<typeof problem>;

/** A problem is silenced if it matches every field that is given. */
const silenceScope = z.strictObject({
  host: name.optional().describe('Names or patterns with *, joined by commas.'),
  group: name.optional().describe('Names, joined by commas.'),
  probe: name.optional().describe('As `host`. HOST_SILENT, HOST_CLOCK and HOST_AGENT are probes here.'),
});
export type SilenceScope = z.infer<typeof silenceScope>;

const silence = silenceScope
  .extend({
    id: z.string(),
    by: z.string(),
    created: time,
    from: time.optional().describe('When it starts, if that was in the future.'),
    until: time,
    note: z.string().optional(),
  })
  .meta({ id: 'Silence' });
export type Silence = z.infer<typeof silence>;

const listedSilence = silence.extend({ problems: z.number().describe('How many open problems it covers.') });
export type ListedSilence = z.infer<typeof listedSilence>;

const coverage = z.strictObject({
  hosts: z.number(),
  names: z.array(z.string()).describe('The first of the hosts.'),
  problems: z.number(),
  unmatched: z.array(z.string()).describe('The patterns that match nothing.'),
});
export type Coverage = z.infer<typeof coverage>;

export const problemRoutes = {
  'GET /problems': viewer('Open problems, the most pressing first', {
    query: listQuery.extend({ probe: name.optional(), kind: problemKind.optional(), silence: name.optional() }),
    reply: page(problem),
  }),
  'PUT /problems/:id/acknowledgement': admin('Acknowledge a problem', {
    body: z.strictObject({
      note,
      replace: z.boolean().optional().describe("Whether to replace an earlier one. By default, only one's own."),
    }),
    reply: done,
  }),
  'DELETE /problems/:id/acknowledgement': admin('Withdraw an acknowledgement', { reply: done }),
  'GET /silences': viewer('Silences in force or to come', {
    query: rowsQuery.extend({ id: name.optional(), host: name.optional(), probe: name.optional() }),
    reply: page(listedSilence),
  }),
  'GET /silences/coverage': viewer('What a silence would cover', { query: silenceScope, reply: coverage }),
  'POST /silences': admin('Hold notifications back for a while', {
    body: silenceScope.extend({
      duration: z.string().max(64).describe('Such as 2h.'),
      from: z.string().max(64).optional().describe('When it starts, in ISO 8601. The default is now.'),
      note,
    }),
    reply: silence,
  }),
  'DELETE /silences/:id': admin('End a silence', { reply: done }),
};
