import * as z from 'zod';
import { done, listQuery, name, page, time } from '../fields.ts';
import { result, status } from '../result-schema.ts';
import { admin, viewer } from '../route.ts';
import { cell, historyRange } from './probes.ts';
import { problem } from './problems.ts';

/** The name of a `released` host goes to the next agent that joins under it. */
export const hostState = z.enum(['active', 'revoked', 'released', 'retired']);
export type HostState = z.infer<typeof hostState>;

export const agentFields = {
  groups: z.array(z.string()),
  address: z.string().optional(),
  agent_version: z.string().optional(),
  kit_id: z.string().optional(),
};

const hostSummary = z
  .strictObject({
    name: z.string(),
    state: hostState,
    /** The status of its worst problem. */
    status,
    silent: z.boolean(),
    problems: z.number(),
    ...agentFields,
    joined: time.optional(),
    last_contact: time.optional(),
    skew_ms: z.number().optional(),
    collector: z.string().optional(),
    /** It was retired, and is not watched until an agent joins under its name. */
    unwatched: z.literal(true).optional(),
  })
  .meta({ id: 'Host' });
export type HostSummary = z.infer<typeof hostSummary>;

const hostRow = hostSummary.extend({ cells: z.array(cell) });
export type HostRow = z.infer<typeof hostRow>;

const hostProbe = cell.extend({
  ...historyRange.shape,
  schedule: z.string(),
  next_run: time.optional(),
  last_success: time.optional(),
  warn: z.array(z.string()),
  crit: z.array(z.string()),
  result: result.optional(),
});
export type HostProbe = z.infer<typeof hostProbe>;

const hostDetail = z.strictObject({
  host: hostSummary,
  collects_for: z.array(z.string()),
  problems: z.array(problem),
  probes: z.array(hostProbe),
});
export type HostDetail = z.infer<typeof hostDetail>;

export const hostRoutes = {
  'GET /hosts': viewer('Hosts, each with the status of its probes', {
    query: listQuery.extend({
      status: status.optional(),
      state: hostState.optional(),
    }),
    reply: page(hostRow).extend({ probes: z.array(z.string()) }),
  }),
  'GET /hosts/:host': viewer("A host's problems, probes and current results", { reply: hostDetail }),
  'POST /hosts/:host/retire': admin('Stop watching a host, and revoke its credential', { reply: done }),
  'POST /hosts/:host/revoke': admin("Revoke a host's credential", { reply: done }),
  'POST /hosts/:host/release': admin("Release a host's name for a new join", { reply: done }),
  'PUT /hosts/:host/collects-for': admin('Set the hosts that a collector may report for', {
    body: z.strictObject({
      hosts: z.array(name).max(10_000),
      previous: z.array(name).optional().describe('The change is refused unless this is the current list.'),
    }),
    reply: done,
  }),
};
