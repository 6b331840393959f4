import type * as z from 'zod';
import type { Attempt } from '../../model/attempt.ts';
import type { OptionKinds } from '../../model/option-kinds.ts';
import type { SeriesHistory } from '../../store/stored-history.ts';
import type { Host } from '../../system/host/host.ts';

/** A built-in knows how to measure. Timing, deadlines, retries, thresholds, storage and logs belong to the runner. */
export interface Builtin<Options = unknown> {
  name: string;
  /** One sentence, for `list` and the reference. */
  summary: string;
  /** How often it runs unless the YAML says otherwise. The default is each minute. */
  every?: string;
  /** Every sample that it can report. */
  samples: Record<string, SampleSpec>;
  /** It also passes on samples of its target, whose names are not known beforehand. */
  otherSamples?: true;
  /** The schema of `with:`. zod comes as an argument so that the daemon never loads it. Its output is plain JSON. */
  options?: (kinds: OptionKinds) => z.ZodType<Options>;
  /** It compares each reading with the one before, so a first run takes two, a moment apart. */
  rates?: true;
  /** Makes the function that measures one probe. What it must remember between runs lives in its closure. */
  create: (setup: Setup<Options>) => Measure;
}

export interface SampleSpec {
  /** `%`, `B`, `B/s`, `s`, `h`, `/s` or `°C`; a count has none. */
  unit?: string;
  help: string;
  labels?: readonly string[];
}

export interface Setup<Options> {
  options: Options;
  host: Host;
  agent: AgentView;
  /** The samples on which the probe has a `warn` or `crit`. These replace the built-in's default for that sample. */
  thresholded?: readonly string[];
}

/** Takes one measurement. Return a plain value when nothing can block, since a promise costs more. */
export type Measure = (limits: Limits) => Attempt | Promise<Attempt>;

export interface Limits {
  timeoutMs: number;
  /** Aborts at the deadline, and when the agent stops. It is made when first read. */
  readonly signal: AbortSignal;
}

/** What a built-in may ask of the agent that runs it. */
export interface AgentView {
  /** This probe's stored values. */
  history: SeriesHistory;
  /** The daemon's own figures since the last call. Undefined outside the daemon. */
  vitals: () => Vitals | undefined;
  /** A folder of this probe's own that is kept, made on demand. Undefined when nothing may be stored. */
  stateDir: () => string | undefined;
}

export interface Vitals {
  /** The longest that a run started after its time. */
  latenessMs: number;
  running: number;
  /** Runs that wait for a place under `concurrency`. */
  queued: number;
  /** Results that wait in memory because the store cannot be written. */
  unstored: number;
  /** Notifications that are not yet delivered. */
  unsent: number;
  /** Results that the slowest output has yet to send. */
  backlog: number;
  failingOutputs: number;
  storeBytes: number;
}

export function defineBuiltin<Options = undefined>(builtin: Builtin<Options>): Builtin {
  // The config gives each built-in only options that passed its own schema.
  return builtin as Builtin;
}
