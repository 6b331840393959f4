// The schema of a Result, for the OpenAPI description and for checking what agents send. The type itself stays in
// ../result.ts, because the npm package exports it and must not depend on zod.
import * as z from 'zod';
import type * as model from '../result.ts';
import { STATUSES } from '../result.ts';
import { time } from './fields.ts';

type Fields<Type> = {
  [Key in keyof Required<Type>]: undefined extends Type[Key]
    ? z.ZodOptional<z.ZodType<Type[Key]>>
    : z.ZodType<Type[Key]>;
};

/** Compiles only if it has exactly the fields of `Type`. Unknown fields pass, since a newer agent may send more. */
const objectOf = <Type>(fields: Fields<Type>) => z.object(fields);

/** Used in place of z.record, which does not check the value of a key named `__proto__`. */
function mapOf<Value>(what: string, values: z.ZodType, accepts: (value: unknown) => boolean) {
  const isMap = (map: unknown): boolean =>
    typeof map === 'object' && map !== null && !Array.isArray(map) && Object.values(map).every(accepts);
  const { $schema: _, ...additionalProperties } = z.toJSONSchema(values, { io: 'input' });
  const schema = z.unknown().refine(isMap, `must be a map of ${what}`).meta({ type: 'object', additionalProperties });
  return schema as z.ZodType<Record<string, Value>>;
}

/** Any short string passes, since a newer agent may know more values than this version. */
const openEnum = <Value extends string>() => z.string().max(256) as z.ZodType<string> as z.ZodType<Value>;

const text = z.string().optional();
const number = z.number().optional();
const json = z.unknown() as z.ZodType<model.Json>;
const family = objectOf<model.MetricFamily>({ type: text, help: text });
const sourceLocation = { file: text, line: number, command: text, exit_code: number };

export const status = z.enum(STATUSES);
export const outcome = z.enum(['success', 'failure', 'skipped', 'interrupted']);
export const labels = mapOf<string>('texts', z.string(), (value) => typeof value === 'string').optional();
export const report = mapOf<model.Json | undefined>('values', json, () => true);
export const sample = objectOf<model.Sample>({ name: z.string(), value: z.number(), unit: text, labels }).meta({
  id: 'Sample',
});
export const changes = z.array(
  objectOf<model.ReportChange>({ path: z.string(), before: json.optional(), after: json.optional() }),
);

const step = objectOf<model.Step>({ name: z.string(), status: z.enum(['OK', 'FAILED']), exit_code: number });
const stackFrame = objectOf<model.StackFrame>({ file: z.string(), line: z.number(), function: z.string() });
const runError = objectOf<model.RunError>({
  message: z.string(),
  ...sourceLocation,
  kind: openEnum<model.ErrorKind>(),
  reason: openEnum<model.ErrorReason>().optional(),
  signal: text,
  stderr: text,
  function: text,
  stack: z.array(stackFrame).optional(),
});
const earlierAttempt = objectOf<model.EarlierAttempt>({
  kind: openEnum<model.ErrorKind>(),
  message: z.string(),
  duration_ms: z.number(),
  stderr: text,
});

const finding = objectOf<model.Finding>({
  name: text,
  labels,
  status,
  message: z.string(),
  since: time.optional(),
  started: time.optional(),
});

export const evidence = objectOf<model.Evidence>({ title: z.string(), lines: z.array(z.string()), note: text });

export const resultFields = objectOf<model.Result>({
  time,
  host: z.string(),
  probe: z.string(),
  run_id: z.string(),
  outcome,
  status,
  observed: status.optional(),
  message: z.string(),
  attempts: z.number(),
  duration_ms: z.number().min(0),
  samples: z.array(sample).optional(),
  moved_samples: z.array(objectOf<model.MovedSample>({ name: z.string(), unit: text, labels })).optional(),
  findings: z.array(finding).optional(),
  omitted_findings: number,
  report: report.optional(),
  changes: changes.optional(),
  prometheus: mapOf<model.MetricFamily>('metric families', family, (value) => family.validate(value)).optional(),
  steps: z.array(step).optional(),
  warnings: z.array(objectOf<model.Warning>({ message: z.string(), ...sourceLocation })).optional(),
  error: runError.optional(),
  earlier_attempts: z.array(earlierAttempt).optional(),
  last_attempt_ms: number,
  truncated: z.literal(true).optional(),
  job: z.literal(true).optional(),
  evidence: z.array(evidence).optional(),
  repair: objectOf<model.Repair>({
    job: z.string(),
    message: z.string(),
    helped: z.boolean().optional(),
    started: text,
    problem: finding.optional(),
  }).optional(),
});

export const result: z.ZodType<model.Result> = resultFields.meta({ id: 'Result' });
