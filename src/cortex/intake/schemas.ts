// What the intake accepts from an agent. Unknown fields pass, so that a newer agent can talk to an older cortex.

import * as z from 'zod';
import { printable, shorten } from '../../base/text/printable.ts';
import { LIMITS } from '../../model/agent-protocol.ts';
import { resultFields } from '../../model/api/result-schema.ts';
import { MAX_CHANGED_PROBES, MAX_HOST_CHANGES } from '../../model/incident.ts';
import { STATUSES } from '../../model/result.ts';
import { Refused } from '../refusal.ts';
import { MAINTENANCE, PROBE_ALERT_RULES, SILENCES } from './alert-schemas.ts';
import { JOB_HISTORY, JOB_TIMING } from './job-schemas.ts';

/** Short enough to be a file name. A host without an agent may be named by its IPv6 address. */
export const HOST_NAME: z.ZodString = z
  .string()
  .regex(
    /^([a-z\d_][a-z\d_.-]{0,239}|(?=.*:.*:)[\da-f:.]{2,45})$/,
    'must be at most 240 lower-case letters, digits, ".", "-" and "_"',
  );
// A name grows when it is put in upper case, and may gain marks.
const probeName = z.string().regex(/^[\p{L}\p{N}][\p{L}\p{N}\p{M}_]{0,191}$/u, 'is no name of a probe');
const shortText = z.string().max(256);
const hex = z.string().regex(/^[\da-f]{16,64}$/);
const count = z.int().min(0);
const epochMs = z.number().min(0).max(8e15);
const durationMs = z
  .number()
  .min(0)
  .max(2 ** 32);

const hostChange = z.object({
  time: epochMs.int(),
  kind: z.enum(['kit', 'deploy', 'reboot', 'restart']),
  message: z.string().max(10_000),
  probes: z.array(probeName).max(MAX_CHANGED_PROBES).optional(),
  stoppedAt: epochMs.int().optional(),
});

/** A result as the API describes it, with stricter rules for the fields that it is stored under. */
const incomingResult = resultFields.extend({
  time: z.string().regex(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/, 'must be a UTC time with milliseconds'),
  host: HOST_NAME,
  probe: probeName,
  run_id: z.string().regex(/^[\w-]{1,64}$/, 'must be at most 64 letters, digits, "-" and "_"'),
  attempts: count,
  moved_samples: z.never('is for a cortex to set').optional(),
});

export const RESULT: z.ZodType<unknown> = z.compile(incomingResult);

const conditions = z.array(
  z.object({
    sample: z.string(),
    labels: z.array(z.object({ name: z.string(), operator: z.enum(['=', '!=', '=~', '!~']), value: z.string() })),
    operator: z.enum(['<', '<=', '>', '>=', '==', '!=']),
    limit: z.number(),
    measure: z.enum(['bytes', 'seconds']).optional(),
    written: z.string(),
  }),
);

// The types of the schemas below are inferred, and checked against the protocol's where they are used.

export const MANIFEST_PROBE = z.object({
  name: probeName,
  timing: z.object({
    every: shortText.optional(),
    at: shortText.optional(),
    cron: shortText.optional(),
    timezone: shortText.optional(),
    jitterMs: durationMs,
    catchUp: z.boolean(),
    retryEveryMs: durationMs,
    oncePer: z.literal('day').optional(),
    ...JOB_TIMING,
  }),
  timeoutMs: durationMs,
  retries: count.max(1000),
  warn: conditions,
  crit: conditions,
  hosts: z.array(z.string()).optional(),
  ...PROBE_ALERT_RULES,
});

export const INTRODUCTION = z.object({
  host: HOST_NAME,
  credential: hex,
  certificate: shortText,
  nonce: hex,
  proof: hex,
});

export const SILENCED_REQUEST = z.object({ probe: probeName });

export const SESSION_REQUEST = z.object({
  store: z.string().regex(/^[\da-f]{0,64}$/),
  now: epochMs,
  manifestId: hex,
  instance: shortText.optional(),
  manifest: z
    .object({
      version: shortText,
      kit: shortText.optional(),
      kitOrigin: z
        .object({
          time: z.number().min(0).max(8e15),
          source: z.string().max(1000).optional(),
          edited: z.literal(true).optional(),
        })
        .optional()
        .catch(undefined),
      groups: z.array(shortText).max(1000),
      probes: z.array(z.unknown()),
      changes: z.array(hostChange).max(MAX_HOST_CHANGES).optional().catch(undefined),
      maintenance: MAINTENANCE,
      maintenanceSince: epochMs.optional().catch(undefined),
    })
    .optional(),
});

// A clock that is not set gives periods that began before 1970.
const periodMs = z.number().min(-8e12).max(8e12);
const periodState = z.object({ start: periodMs, end: periodMs, state: z.enum(['open', 'done', 'missed']) });
const periodReport = z.object({
  created: periodMs,
  since: periodMs,
  periods: z
    .array(
      periodState.extend({
        due: periodMs,
        day: z.iso.date().optional(),
        success: periodMs.optional(),
        late: z.literal(true).optional(),
        status: z.enum(STATUSES).optional(),
      }),
    )
    .max(LIMITS.periods),
});

export const PROBE_STATE = z.compile(
  z.object({
    host: HOST_NAME,
    probe: probeName,
    history: z.object({
      lastSuccess: epochMs.optional(),
      lastFailure: epochMs.optional(),
      failures: count,
      firstSeen: epochMs.optional(),
      ...JOB_HISTORY,
      period: periodState.optional().catch(undefined),
    }),
    run: shortText.optional(),
    result: z.unknown().optional(),
    periods: periodReport.optional().catch(undefined),
  }),
);

export const BATCH_HEAD = z.compile(
  z.object({
    session: shortText,
    after: count,
    through: count,
    standings: z.array(z.unknown()).max(20_000),
    troubles: z.array(z.string()).max(20),
    silences: SILENCES,
  }),
);

export const WAIT_REQUEST = z.object({ session: shortText, now: epochMs, taken: z.array(shortText).max(1000) });

export function firstProblem({ issues: [issue] }: z.ZodError): string {
  return printable(shorten([issue?.path.join('.'), issue?.message].filter(Boolean).join(': '), 200));
}

/** Refuses the whole request if the value has another shape. */
export function parseRequest<Value>(schema: z.ZodType<Value>, value: unknown): Value {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  throw new Refused(400, `the request is malformed: ${firstProblem(parsed.error)}`);
}
