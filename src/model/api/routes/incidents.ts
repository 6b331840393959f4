import * as z from 'zod';
import { INCIDENT_EVENTS, TIMELINE_KINDS } from '../../incident.ts';
import { day, hostFilter, listQuery, page, paging, period, rowSearch, time } from '../fields.ts';
import { evidence, labels, status } from '../result-schema.ts';
import { viewer } from '../route.ts';

const incidentEvent = z.strictObject({
  time,
  kind: z.enum(INCIDENT_EVENTS),
  message: z.string(),
  status: status.optional(),
  run_id: z.string().optional(),
  channel: z.string().optional(),
  by: z.string().optional(),
});
export type IncidentEvent = z.infer<typeof incidentEvent>;

const incident = z
  .strictObject({
    id: z.string(),
    host: z.string(),
    probe: z.string(),
    name: z.string().optional(),
    labels,
    status: status.describe('Its worst.'),
    message: z.string(),
    started: time,
    ended: time.optional().describe('Absent while it is open.'),
    duration_seconds: z.number().describe('So far, while it is open.'),
    cause: z.string().optional().describe('The probe that it depends on and that was down, as PROBE or HOST/PROBE.'),
    acknowledged_by: z.string().optional(),
    evidence: z.array(evidence).optional(),
    events: z.array(incidentEvent).describe('Oldest first.'),
    omitted_events: z.number().optional().describe('How many events from its middle are left out.'),
  })
  .meta({ id: 'Incident' });
export type Incident = z.infer<typeof incident>;

const totals = z.strictObject({
  available_percent: z.number().optional().describe('Up time as a share of up and down time. Absent without either.'),
  up_seconds: z.number(),
  down_seconds: z.number(),
  unknown_seconds: z.number(),
  maintenance_seconds: z.number(),
});
export type AvailabilityTotals = z.infer<typeof totals>;

const availabilityDay = totals.extend({ day });
export type AvailabilityDay = z.infer<typeof availabilityDay>;

const availabilityRow = z.strictObject({
  host: z.string(),
  probe: z.string(),
  ...totals.shape,
  incidents: z.number(),
  days: z.array(availabilityDay).optional().describe('Present for a month.'),
});
export type AvailabilityRow = z.infer<typeof availabilityRow>;

const timelineEntry = z.strictObject({
  time,
  host: z.string(),
  kind: z.enum(TIMELINE_KINDS),
  probe: z.string().optional(),
  status: status.optional(),
  message: z.string(),
  incident: z.string().optional().describe('The id of the incident that opened or ended.'),
  run_id: z.string().optional(),
  probes: z.array(z.string()).optional().describe('The probes that a kit change added, changed or removed.'),
});
export type TimelineEntry = z.infer<typeof timelineEntry>;

const probe = z.string().max(2000).optional().describe('Names, joined by commas.');
const historyQuery = hostFilter.extend({ ...paging.shape, ...period.shape, search: rowSearch.shape.search, probe });

const availabilityQuery = period.extend({
  probe,
  month: z.string().max(64).optional().describe('As YYYY-MM. Without it or "since", the current month.'),
  timezone: z.string().max(64).optional().describe("The zone of its months and days; the server's by default."),
});
export type AvailabilityQuery = z.infer<typeof availabilityQuery>;

export const incidentRoutes = {
  'GET /incidents': viewer('The incidents that overlap a time range, newest first', {
    query: historyQuery.extend({ status: status.optional(), state: z.enum(['open', 'ended']).optional() }),
    reply: page(incident),
  }),
  'GET /incidents/:id': viewer('One incident', { reply: incident }),
  'GET /availability': viewer('How long each probe was up, down and not measured', {
    query: listQuery.extend(availabilityQuery.shape),
    reply: page(availabilityRow).extend({ since: time, until: time, month: z.string().optional() }),
  }),
  'GET /availability.csv': viewer('Availability, for a spreadsheet', {
    query: hostFilter.extend({ ...rowSearch.shape, ...availabilityQuery.shape }),
    reply: z.string(),
    mediaType: 'text/csv',
  }),
  'GET /timeline': viewer('Incidents, job runs and changes to hosts, newest first', {
    query: historyQuery.extend({ kind: z.string().max(200).optional().describe('Kinds, joined by commas.') }),
    reply: page(timelineEntry),
  }),
};
