import type { Result } from '../model/result.ts';
import type { PageLimits } from '../store/results/outbox.ts';

/** A destination for results. `OutputLoop` reads the store, retries and logs for it. */
export interface Output {
  /** The most that one batch holds. */
  readonly limits: PageLimits;
  /** Where it starts when it is first configured: with all that is stored, or with the next result. */
  readonly startsWith: 'oldest' | 'next';
  /** One call at a time. It sets its own deadline; `signal` ends it at a stop. A throw counts as `retry`. */
  send(batch: Batch, signal: AbortSignal): Promise<SendResult>;
  /** True if it has data of its own to send. `send` is then called even with an empty batch. */
  hasPending?(): boolean;
  /** Called once, after the last `send` has ended. */
  close?(): void;
}

/** The results after one sequence number of a store and up to another, in the order of recording. */
export interface Batch {
  results: Result[];
  /** Empty while the store cannot be read. */
  store: string;
  after: number;
  through: number;
}

export type SendResult =
  /** `refusals` are the reasons for any parts that the receiver left out. Those are not sent again. */
  | { kind: 'sent'; refusals?: string[] }
  /** `afterMs` is the receiver's Retry-After. */
  | { kind: 'retry'; reason: string; afterMs?: number }
  /** The receiver will never accept this batch. The loop halves it to find the bad result, and skips that. */
  | { kind: 'refused'; reason: string }
  /** The receiver has lost what came after `seq`. */
  | { kind: 'rewind'; seq: number };

export interface OutputHealth {
  name: string;
  /** Results that are not yet sent. */
  backlog: number;
  /** Results that retention deleted before they were sent, in total. */
  dropped: number;
  /** Results that the receiver refused, in total. */
  refused: number;
  /** When the receiver last took a batch, in milliseconds since 1970. Absent until it has, on these settings. */
  lastSent?: number;
  /** The error that stops it from sending. The control socket carries this field, so its name is released. */
  trouble?: string;
}
