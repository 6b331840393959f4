import { backoffMs, DEFAULT_BACKOFF } from '../base/backoff.ts';
import { type Clock, systemClock } from '../base/clock.ts';
import { withDeadline } from '../base/deadline.ts';
import { errorMessage } from '../base/errors.ts';
import { MINUTE, SECOND } from '../base/text/quantity.ts';
import type { Secret } from '../model/config.ts';
import type { Result } from '../model/result.ts';
import type { Log } from '../system/log/log.ts';
import { answerTo } from './channels/http-channel.ts';
import { finishOrAbort } from './deliver.ts';
import { asFailure, Failure } from './failure.ts';

const TIMEOUT_MS = 10 * SECOND;
const TRIES = 6;
/** Healthchecks ignores more than five pings a minute. The other two are kept for a failure and its recovery. */
const ROUTINE_PINGS_A_MINUTE = 3;
/** Healthchecks answers 200 also to a ping that it ignores, and says so in the body. */
const IGNORED = /^OK \((not found|rate limited)\)/;

interface Ping {
  url: Secret;
  isFailure: boolean;
  runId: string;
  failures: number;
}

/** A job that was skipped has not done its work, so it must not reset a dead man's switch. */
export function isFailure({ outcome, status, job }: Result): boolean {
  return outcome === 'failure' || status === 'crit' || (job === true && outcome !== 'success');
}

/**
 * Calls one probe's `ping:` after its runs, one call at a time. A newer run's ping replaces one that still waits,
 * except that a success waits behind a failure.
 */
export class Pinger {
  readonly #probe: string;
  readonly #log: Pick<Log, 'write'>;
  readonly #clock: Clock;
  readonly #controller = new AbortController();
  #failure: Ping | undefined;
  #success: Ping | undefined;
  #call: Promise<void> | undefined;
  #cancelTimer: (() => void) | undefined;
  /** These times are monotonic. */
  #recentCalls: number[] = [];
  #retryAt = 0;
  #askedToWaitUntil = 0;
  /** The service answers as Healthchecks does. */
  #hasRateLimit = false;
  #lastTaken: Ping | undefined;
  #isFailing = false;
  #isStopping = false;

  constructor(probe: string, log: Pick<Log, 'write'>, clock: Clock = systemClock) {
    this.#probe = probe;
    this.#log = log;
    this.#clock = clock;
  }

  ping(url: Secret, result: Result): void {
    const ping = { url, isFailure: isFailure(result), runId: result.run_id, failures: 0 };
    // A failure that only repeats what the service knows need not delay the recovery.
    if (ping.isFailure || (this.#lastTaken?.isFailure && this.#failure !== undefined)) this.#failure = undefined;
    [this.#failure, this.#success] = ping.isFailure ? [ping, undefined] : [this.#failure, ping];
    if (ping.isFailure || this.#failure === undefined) this.#retryAt = 0;
    this.#next();
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    this.#cancelTimer?.();
    await finishOrAbort(this.#call, this.#controller);
  }

  #next(): void {
    this.#cancelTimer?.();
    const ping = this.#failure ?? this.#success;
    if (ping === undefined || this.#call !== undefined || this.#isStopping) return;
    const now = this.#clock.monotonic();
    const waitMs = Math.max(this.#retryAt, this.#askedToWaitUntil, this.#allowedAt(ping)) - now;
    if (waitMs > 0) {
      this.#cancelTimer = this.#clock.after(waitMs, () => this.#next());
      return;
    }
    this.#recentCalls = [...this.#recentCalls, now].slice(-ROUTINE_PINGS_A_MINUTE - 1);
    this.#call = this.#try(ping).then((isDone) => {
      if (isDone && this.#failure === ping) this.#failure = undefined;
      if (isDone && this.#success === ping) this.#success = undefined;
      this.#call = undefined;
      this.#next();
    });
  }

  /** A new failure is sent at once. Any other ping leaves room for one within the service's limit. */
  #allowedAt({ isFailure }: Ping): number {
    const isChange = isFailure !== this.#lastTaken?.isFailure;
    if (!this.#hasRateLimit || (isChange && isFailure)) return 0;
    return (this.#recentCalls.at(-ROUTINE_PINGS_A_MINUTE - Number(isChange)) ?? -Infinity) + MINUTE;
  }

  /** Returns whether the ping needs no further try. */
  async #try(ping: Ping): Promise<boolean> {
    const address = (url: URL): void => {
      if (ping.isFailure) url.pathname = `${url.pathname.replace(/\/$/, '')}/fail`;
    };
    try {
      const answer = await withDeadline(TIMEOUT_MS, this.#controller.signal, (signal) =>
        answerTo({ url: ping.url }, { address }, signal),
      );
      this.#hasRateLimit = answer.startsWith('OK');
      const [, reason] = IGNORED.exec(answer) ?? [];
      const retryAfterMs = reason === 'rate limited' ? 15 * SECOND : undefined;
      if (reason) throw new Failure('setup', `the service ignored it (${reason})`, '', { retryAfterMs });
      this.#lastTaken = ping;
      this.#isFailing = false;
      return true;
    } catch (error) {
      if (!this.#isFailing && !this.#isStopping) {
        const message = `The ping of ${this.#probe} failed: ${errorMessage(error)}`;
        this.#log.write('warning', 'ping_failed', message, { probe: this.#probe, run_id: ping.runId });
      }
      this.#isFailing = true;
      const { retryAfterMs } = asFailure(error);
      const now = this.#clock.monotonic();
      if (retryAfterMs !== undefined) this.#askedToWaitUntil = now + backoffMs(1, DEFAULT_BACKOFF, retryAfterMs);
      this.#retryAt = now + backoffMs(++ping.failures);
      return ping.failures >= TRIES && !(ping.isFailure && retryAfterMs !== undefined);
    }
  }
}
