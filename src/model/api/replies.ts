import * as z from 'zod';
import type { Json, Report, Result } from '../result.ts';
import { day, hostState, outcome, problemKind, role, silenceScope, status } from './inputs.ts';

// The types of these schemas are inferred, and routes.ts holds them to those of types.ts.

const { strictObject: object, array } = z;
const text = z.string();
const texts = array(text);
const number = z.number();
const flag = z.boolean();
const time = text.meta({ format: 'date-time' });
const labels = z.record(text, text).optional();
const json = z.unknown() as z.ZodType<Json>;
const counts = object({ ok: number, warn: number, unknown: number, crit: number }).meta({ id: 'Counts' });
const sample = object({ name: text, value: number, unit: text.optional(), labels }).meta({ id: 'Sample' });
const changes = array(object({ path: text, before: json.optional(), after: json.optional() }));

export const page = <Item>(item: z.ZodType<Item>) =>
  object({ items: array(item), next: text.optional(), total: number.optional() });

export const document = z.record(text, json) as z.ZodType<Report>;
export const refusal = object({ error: text }).meta({ id: 'Refusal' });
export const done = object({ ok: z.literal(true) }).meta({ id: 'Done' });

/** Open, since a newer agent may send more. */
export const result = z
  .looseObject({
    time,
    host: text,
    probe: text,
    run_id: text,
    outcome,
    status,
    message: text,
    attempts: number,
    duration_ms: number,
    samples: array(sample).optional(),
    moved_samples: array(object({ name: text, unit: text.optional(), labels })).optional(),
    findings: array(object({ name: text.optional(), labels, status, message: text })).optional(),
    report: document.optional(),
    changes: changes.optional(),
    warnings: array(z.looseObject({ message: text })).optional(),
    error: z.looseObject({ kind: text, message: text }).optional(),
  })
  .meta({ id: 'Result' }) as z.ZodType<Result>;

export const session = object({
  mode: z.enum(['cortex', 'host']),
  version: text,
  user: text.optional(),
  role,
  csrf_token: text.optional(),
}).meta({ id: 'Session' });
export const user = object({ name: text, role, created: time, last_login: time.optional() }).meta({ id: 'User' });
export const token = object({ name: text, role, created: time, created_by: text, last_used: time.optional() }).meta({
  id: 'Token',
});
export const auditEntry = object({
  time,
  who: text,
  action: text,
  target: text.optional(),
  detail: text.optional(),
  address: text.optional(),
}).meta({ id: 'AuditEntry' });

export const problem = object({
  id: text,
  kind: problemKind,
  status,
  host: text,
  probe: text.optional(),
  name: text.optional(),
  labels,
  message: text,
  since: time,
  run: object({ run_id: text, time }).optional(),
  acknowledged: object({ by: text, time, note: text.optional() }).optional(),
  silenced: object({ id: text, until: time }).optional(),
}).meta({ id: 'Problem' });
export const silence = object({
  ...silenceScope,
  id: text,
  by: text,
  created: time,
  until: time,
  note: text.optional(),
}).meta({ id: 'Silence' });
export const filling = object({
  host: text,
  probe: text,
  labels,
  hours_until_full: number,
  full_at: time,
  used_percent: number.optional(),
  available_bytes: number.optional(),
}).meta({ id: 'Filling' });
export const overview = object({
  time,
  hosts: counts,
  probes: counts,
  silent_hosts: number,
  problems: page(problem),
  unhandled: number,
  filling: array(filling),
  groups: array(object({ name: text, hosts: number })),
  troubles: texts,
});

const agent = { groups: texts, address: text.optional(), agent_version: text.optional(), kit_id: text.optional() };
const host = object({
  name: text,
  state: hostState,
  status,
  silent: flag,
  problems: number,
  ...agent,
  joined: time.optional(),
  last_contact: time.optional(),
  skew_ms: number.optional(),
  collector: text.optional(),
}).meta({ id: 'Host' });
const reach = { first_seen: time.optional(), daily: flag };
const cell = object({
  probe: text,
  status,
  message: text,
  time: time.optional(),
  run_id: text.optional(),
  outcome: outcome.optional(),
  stale: flag,
  owed: flag,
}).meta({ id: 'Cell' });
export const grid = page(host.extend({ cells: array(cell) })).extend({ probes: texts });
export const hostDetail = object({
  host,
  collects_for: texts,
  problems: array(problem),
  probes: array(
    cell.extend({
      ...reach,
      schedule: text,
      next_run: time.optional(),
      last_success: time.optional(),
      warn: texts,
      crit: texts,
      result: result.optional(),
    }),
  ),
});
export const probes = page(object({ probe: text, counts }));
export const probeAcrossFleet = page(cell.extend({ ...reach, host: text, samples: array(sample) })).extend({
  counts,
  samples: array(object({ name: text, unit: text.optional() })),
});

const series = object({
  host: text,
  name: text,
  labels,
  unit: text.optional(),
  times: array(number).describe('Epoch milliseconds.'),
  values: array(number.nullable()).describe('The lowest and highest sample of each step. A null marks a gap.'),
  thresholds: array(object({ status: z.enum(['warn', 'crit']), operator: text, value: number })),
  forecast: object({
    times: array(number),
    values: array(number),
    limit: number,
    hours_until_limit: number,
  }).optional(),
});
export const chart = object({ since: time, until: time, series: array(series), omitted: number }).meta({ id: 'Chart' });

const calendarDay = object({
  day,
  state: z.enum(['done', 'missed', 'owed', 'none']),
  count: number,
  last: time.optional(),
});
export const calendar = page(object({ host: text, probe: text, schedule: text, days: array(calendarDay) })).extend({
  days: array(day),
});
export const inventoryRow = object({
  host: text,
  ...agent,
  os: text.optional(),
  kernel: text.optional(),
  vendor: text.optional(),
  product: text.optional(),
  serial: text.optional(),
  cpu: text.optional(),
  cpu_threads: number.optional(),
  memory_bytes: number.optional(),
  disk_bytes: number.optional(),
  time: time.optional(),
});
export const inventoryChange = object({ host: text, probe: text, time, run_id: text, changes });
export const update = object({ time, hosts: texts.optional(), problems: flag });
