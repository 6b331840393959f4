// What the npm package exports: types, and no code.
import type { ProbeEntry, Settings } from './config/schema.ts';

export type { ProbeModule, ProbeOutput } from './model/probe-module.ts';
export type {
  EarlierAttempt,
  ErrorKind,
  Finding,
  Json,
  Labels,
  MetricFamily,
  Outcome,
  Report,
  ReportChange,
  Result,
  RunError,
  Sample,
  StackFrame,
  Status,
  Step,
  Warning,
} from './model/result.ts';

/** One YAML file of a kit, as it is written. `probe-agent check` also checks what a type cannot, such as units. */
export type Config = Written<Omit<Settings, 'probes' | 'jobs'>> & {
  probes?: Record<string, ProbeConfig | boolean | null> | null;
  jobs?: Record<string, ProbeConfig | boolean | null> | null;
};

/** An entry of `probes:` or `jobs:`. */
export type ProbeConfig = Written<ProbeEntry>;

/** A parsed setting as YAML gives it: a quantity may be text with a unit, and a lone item stands for a list. */
type Written<Parsed> = Parsed extends number
  ? number | string
  : Parsed extends readonly (infer Item)[]
    ? Written<Item> | Written<Item>[]
    : Parsed extends object
      ? { [Key in keyof Parsed]: Written<Parsed[Key]> }
      : Parsed;
