import type { Result } from '../model/result.ts';
import type { PageLimits } from '../store/results/outbox.ts';

/** A place that results are sent to. The loop does the reading, the waiting and the logging. */
export interface Output {
  /** The most that one batch holds. */
  readonly limits: PageLimits;
  /** Where it starts when it is first configured: with all that is stored, or with the next result. */
  readonly startsWith: 'oldest' | 'next';
  /** One call at a time. It sets its own deadline; `signal` ends it at a stop. A throw counts as `retry`. */
  send(batch: Batch, signal: AbortSignal): Promise<Answer>;
  /** True if it has something of its own to say. It is then sent a batch even if that is empty. */
  hasNews?(): boolean;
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

export type Answer =
  /** `refusals` are the reasons for any parts that the receiver left out. Those are not sent again. */
  | { kind: 'sent'; refusals?: string[] }
  /** `afterMs` is the receiver's Retry-After. */
  | { kind: 'retry'; reason: string; afterMs?: number }
  /** It will never take this batch. The loop halves it until one result is to blame, and leaves that one out. */
  | { kind: 'refused'; reason: string }
  /** The receiver has lost what came after `seq`. */
  | { kind: 'rewind'; seq: number };

export interface OutputHealth {
  name: string;
  /** Results that are not yet sent. */
  backlog: number;
  /** Results that retention took before they were sent, in all. */
  dropped: number;
  /** Results that the receiver would not take, in all. */
  refused: number;
  /** Why it cannot send, if it cannot. */
  trouble?: string;
}
