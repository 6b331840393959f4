// What the model is told about a history. The model is written from the manual, and imports nothing from src/.

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export type Side = 'agent' | 'cortex';
export type Level = 'ok' | 'warn' | 'crit';
export type Status = Level | 'unknown';

/** These are the keys of the YAML files, as far as the histories use them. */
export interface ProbeKeys {
  every?: string;
  at?: string;
  for?: number | string;
  depends_on?: string;
  flapping?: boolean;
  catch_up?: boolean;
  retries?: number;
  retry_every?: string;
  timeout?: string;
}

export interface ChannelKeys {
  name: string;
  hours?: string;
  timezone?: string;
  escalate_after?: string;
}

export interface Kit {
  timezone: string;
  probes: Record<string, ProbeKeys>;
  notify: ChannelKeys[];
  maintenance?: { at: string; for: string; probes: string[] }[];
}

/** What a script really found. A series that is missing from an incomplete reading was cut off. */
export interface Reading {
  series: Record<string, Level>;
  isComplete: boolean;
}

export interface Change {
  probe: string;
  /** Empty for the probe as a whole. */
  series: string;
  /** Set in an alert about the monitor itself. */
  problem?: string;
  status: Status;
  since?: number;
  isFlapping?: boolean;
}

export interface StoredResult {
  run: string;
  probe: string;
  outcome: string;
}

export interface Availability {
  from: number;
  until: number;
  percent?: number;
  seconds: Record<'up' | 'down' | 'unknown' | 'maintenance', number>;
}

/** What one side says when it is asked. */
export interface Answers {
  results: StoredResult[];
  /** By probe and then by day. */
  calendar: Record<string, Record<string, string>>;
  /** By probe and then by series, without those that are ok. */
  alerts: Record<string, Record<string, Status>>;
  /** By probe, for the whole history. */
  availability: Record<string, Availability>;
}

export type Fact =
  | { kind: 'started'; side: Side }
  | { kind: 'ended'; side: Side; wasKilled: boolean; wasDiskFull: boolean }
  | { kind: 'kit'; kit: Kit }
  /** The agent's clock is now this far ahead of the true time. */
  | { kind: 'clock'; offset: number }
  /** `time` is the start of the run on the agent's clock. A retry is no new run. */
  | { kind: 'run'; run: string; probe: string; time: number }
  /** An attempt came to its end. One that failed has no reading. */
  | { kind: 'attempt'; run: string; probe: string; time: number; reading?: Reading }
  | { kind: 'logged'; run: string; probe: string; outcome: string; wasDiskFull: boolean }
  | { kind: 'acknowledged'; runs: string[] }
  | { kind: 'silence'; side: Side; probe: string; from: number; until: number }
  /** `made` is on the sender's clock, and `run` is the run that the message names. */
  | { kind: 'notified'; side: Side; channel: string; id: string; made: number; run: string; changes: Change[] }
  /** Every fault has ended, and each script has behaved in one way since `since`. */
  | { kind: 'settled'; since: number; agent: Answers; cortex: Answers };

/** `at` is the true time, and `index` the place in the trace. */
export type Event = Fact & { at: number; index: number };
export type EventOf<Kind> = Extract<Event, { kind: Kind }>;

export interface Violation {
  rule: string;
  message: string;
}

export const iso = (time: number): string => new Date(time).toISOString();

export function durationOf(text: string): number {
  return Number.parseInt(text, 10) * { s: 1000, m: MINUTE, h: HOUR }[text.at(-1)];
}

export class Trace {
  readonly events: Event[] = [];
  readonly #byKind = new Map<string, Event[]>();

  add(at: number, fact: Fact): void {
    const event = { ...fact, at, index: this.events.length };
    this.events.push(event);
    this.all(fact.kind).push(event);
  }

  all<Kind extends Fact['kind']>(kind: Kind): EventOf<Kind>[] {
    if (!this.#byKind.has(kind)) this.#byKind.set(kind, []);
    return this.#byKind.get(kind) as EventOf<Kind>[];
  }

  last<Kind extends Fact['kind']>(kind: Kind, before: { index: number }): EventOf<Kind> | undefined {
    return this.all(kind).findLast(({ index }) => index < before.index);
  }

  kitAt(event: Event): Kit {
    return this.last('kit', event).kit;
  }

  /** Each version of a probe that the kit has had. */
  versionsOf(probe: string): ProbeKeys[] {
    return this.all('kit').flatMap(({ kit }) => kit.probes[probe] ?? []);
  }

  get hadWrongClock(): boolean {
    return this.all('clock').some(({ offset }) => offset !== 0);
  }

  /** Whether a side ended while its disk was full, and so forgot what it had in memory. */
  hasForgotten(side: Side): boolean {
    return this.all('ended').some((end) => end.side === side && end.wasDiskFull);
  }
}
