import { backoffMs, DEFAULT_BACKOFF } from '../base/backoff.ts';
import { withDeadline } from '../base/deadline.ts';
import { errorMessage } from '../base/errors.ts';
import { SECOND } from '../base/text/quantity.ts';
import type { Secret } from '../model/config.ts';
import type { Result } from '../model/result.ts';
import type { Log } from '../system/log/log.ts';
import { request } from './channels/endpoint.ts';
import { finishOrAbort } from './deliver.ts';
import { asFailure } from './failure.ts';

const TIMEOUT_MS = 10 * SECOND;
const TRIES = 6;

interface Ping {
  url: Secret;
  isFailure: boolean;
  runId: string;
  failures: number;
  retryAfterMs?: number;
}

export function isFailure({ outcome, status }: Result): boolean {
  return outcome === 'failure' || status === 'crit';
}

/** Calls one probe's `ping:` after its runs, one call at a time. A newer run's ping replaces one that still waits. */
export class Pinger {
  readonly #probe: string;
  readonly #log: Log;
  readonly #controller = new AbortController();
  #waiting: Ping | undefined;
  #call: Promise<void> | undefined;
  #retry: NodeJS.Timeout | undefined;
  #isFailing = false;
  #isStopping = false;

  constructor(probe: string, log: Log) {
    this.#probe = probe;
    this.#log = log;
  }

  ping(url: Secret, result: Result): void {
    this.#waiting = { url, isFailure: isFailure(result), runId: result.run_id, failures: 0 };
    clearTimeout(this.#retry);
    this.#next();
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    clearTimeout(this.#retry);
    await finishOrAbort(this.#call, this.#controller);
  }

  #next(): void {
    const ping = this.#waiting;
    if (ping === undefined || this.#call !== undefined || this.#isStopping) return;
    this.#waiting = undefined;
    this.#call = this.#try(ping).then((isDone) => {
      this.#call = undefined;
      if (isDone || this.#waiting !== undefined || this.#isStopping) return this.#next();
      this.#waiting = ping;
      this.#retry = setTimeout(() => this.#next(), backoffMs(ping.failures, DEFAULT_BACKOFF, ping.retryAfterMs));
    });
  }

  /** Returns whether the ping needs no further try. */
  async #try(ping: Ping): Promise<boolean> {
    const address = (url: URL): void => {
      if (ping.isFailure) url.pathname = `${url.pathname.replace(/\/$/, '')}/fail`;
    };
    try {
      await withDeadline(TIMEOUT_MS, this.#controller.signal, (signal) =>
        request({ url: ping.url }, { address }, signal),
      );
      this.#isFailing = false;
      return true;
    } catch (error) {
      if (!this.#isFailing && !this.#isStopping) {
        const message = `The ping of ${this.#probe} failed: ${errorMessage(error)}`;
        this.#log.write('warning', 'ping_failed', message, { probe: this.#probe, run_id: ping.runId });
      }
      this.#isFailing = true;
      ping.retryAfterMs = asFailure(error).retryAfterMs;
      return ++ping.failures >= TRIES;
    }
  }
}
