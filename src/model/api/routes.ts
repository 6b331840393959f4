import * as z from 'zod';
import * as input from './inputs.ts';
import * as reply from './replies.ts';
import type { Role, Routes } from './types.ts';

export interface Spec {
  summary: string;
  /** The least role that may ask. */
  access: Role | 'public';
  query?: z.ZodType;
  body?: z.ZodType;
  reply: z.ZodType;
  /** Of the reply, unless that is JSON. */
  mediaType?: string;
}

type Specs = { [Key in keyof Routes]: Spec & { [Part in keyof Routes[Key]]: z.ZodType<Routes[Key][Part]> } };

const { strictObject: object } = z;
const { name, note, password, role, status } = input;
const { done, page } = reply;
const paging = object(input.paging);
const listing = object(input.listing);
const viewer = <Rest>(summary: string, rest: Rest): Pick<Spec, 'summary' | 'access'> & Rest => ({
  summary,
  access: 'viewer',
  ...rest,
});
const admin = <Rest>(summary: string, rest: Rest): Pick<Spec, 'summary' | 'access'> & Rest => ({
  summary,
  access: 'admin',
  ...rest,
});

/** The one table that routes, access rules, validation and the OpenAPI description are all made from. */
export const ROUTES: Specs = {
  'GET /session': viewer('Who is asking', { reply: reply.session }),
  'POST /session': {
    summary: 'Log in',
    access: 'public',
    body: object({ user: name, password }),
    reply: reply.session,
  },
  'DELETE /session': viewer('Log out', { reply: done }),
  'PUT /session/password': viewer("Change one's own password", {
    body: object({ current: password, password }),
    reply: done,
  }),

  'GET /overview': viewer('Counts, the first problems and what fills up next', {
    query: object(input.hostFilter),
    reply: reply.overview,
  }),
  'GET /problems': viewer('Open problems, the most pressing first', {
    query: listing.extend({ probe: name.optional(), kind: input.problemKind.optional() }),
    reply: page(reply.problem),
  }),
  'GET /hosts': viewer('Hosts, each with the status of its probes', {
    query: listing.extend({
      status: status.optional(),
      state: input.hostState.optional(),
      sort: z.enum(['status', 'name']).optional(),
    }),
    reply: reply.grid,
  }),
  'GET /hosts/:host': viewer("A host's problems, probes and current results", { reply: reply.hostDetail }),
  'GET /hosts/:host/probes/:probe/series': viewer("A probe's samples, with thresholds and forecasts", {
    query: object({ ...input.chart, name: name.optional() }),
    reply: reply.chart,
  }),
  'GET /hosts/:host/probes/:probe/results': viewer("A probe's results, newest first", {
    query: paging.extend({ ...input.period, status: status.optional(), outcome: input.outcome.optional() }),
    reply: page(reply.result),
  }),
  'GET /hosts/:host/probes/:probe/results/:run_id': viewer('One result', {
    query: object({ time: input.moment.optional() }),
    reply: reply.result,
  }),
  'GET /probes': viewer("The fleet's probes, with counts by status", { query: listing, reply: reply.probes }),
  'GET /probes/:probe': viewer('One probe on every host', {
    query: listing.extend({ name: name.optional() }),
    reply: reply.probeAcrossFleet,
  }),
  'GET /probes/:probe/series': viewer('One sample on up to 20 hosts', {
    query: object({ ...input.chart, name, hosts: z.string().describe('Names, joined by commas.') }),
    reply: reply.chart,
  }),
  'GET /filling': viewer('Disks that are filling, the soonest first', { query: listing, reply: page(reply.filling) }),
  'GET /checkpoints': viewer('The days on which periodic probes succeeded', {
    query: listing.extend({ probe: name.optional(), from: input.day.optional(), to: input.day.optional() }),
    reply: reply.calendar,
  }),
  'GET /inventory': viewer('What each host is', { query: listing, reply: page(reply.inventoryRow) }),
  'GET /inventory.csv': viewer('The inventory, for a spreadsheet', {
    query: object(input.hostFilter),
    reply: z.string(),
    mediaType: 'text/csv',
  }),
  'GET /inventory/changes': viewer('Changes to the inventory, newest first', {
    query: listing,
    reply: page(reply.inventoryChange),
  }),
  'GET /events': viewer('Live updates, at most one a second', { reply: reply.update, mediaType: 'text/event-stream' }),

  'POST /hosts/:host/probes/:probe/run': admin('Ask the agent to run a configured probe', {
    body: object({ force: z.boolean().optional() }),
    reply: done,
  }),
  'POST /hosts/:host/retire': admin('Stop watching a host, and revoke its credential', { reply: done }),
  'POST /hosts/:host/revoke': admin("Revoke a host's credential", { reply: done }),
  'POST /hosts/:host/release': admin("Release a host's name for a new join", { reply: done }),
  'PUT /hosts/:host/collects-for': admin('Set the hosts that a collector may report for', {
    body: object({ hosts: z.array(name).max(10_000) }),
    reply: done,
  }),
  'PUT /problems/:id/acknowledgement': admin('Acknowledge a problem', { body: object({ note }), reply: done }),
  'DELETE /problems/:id/acknowledgement': admin('Withdraw an acknowledgement', { reply: done }),
  'GET /silences': viewer('Silences in force', { query: paging, reply: page(reply.silence) }),
  'POST /silences': admin('Hold notifications back for a while', {
    body: object({ ...input.silenceScope, duration: z.string().max(64).describe('Such as 2h.'), note }),
    reply: reply.silence,
  }),
  'DELETE /silences/:id': admin('End a silence', { reply: done }),

  'GET /users': admin('Logins', { query: paging, reply: page(reply.user) }),
  'POST /users': admin('Add a login', { body: object({ name, role, password }), reply: reply.user }),
  'PATCH /users/:name': admin("Change a login's role or password", {
    body: object({ role: role.optional(), password: password.optional() }),
    reply: reply.user,
  }),
  'DELETE /users/:name': admin('Remove a login', { reply: done }),
  'GET /tokens': admin('API tokens', { query: paging, reply: page(reply.token) }),
  'POST /tokens': admin('Make an API token', {
    body: object({ name, role }),
    reply: reply.token.extend({ secret: z.string() }),
  }),
  'DELETE /tokens/:name': admin('Remove an API token', { reply: done }),
  'GET /audit': admin('Who did what, newest first', { query: paging, reply: page(reply.auditEntry) }),
  'GET /openapi.json': viewer('This description', { reply: reply.document }),
};

export const API_PREFIX = '/api/v1';

export function eachRoute(): { key: keyof Routes; method: string; path: string; spec: Spec }[] {
  return Object.entries(ROUTES).map(([key, spec]) => {
    const [method = '', path = ''] = key.split(' ');
    return { key: key as keyof Routes, method, path, spec };
  });
}
